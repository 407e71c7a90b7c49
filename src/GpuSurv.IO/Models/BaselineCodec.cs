using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>Saves and loads one kind of <see cref="Baseline"/>. <see cref="BaselineCodecs"/> lists them.</summary>
internal interface IBaselineCodec
{
    /// <summary>The value of "kind" in the file.</summary>
    string Kind { get; }

    /// <summary>Null for a baseline of another kind.</summary>
    JsonObject? TrySave(Baseline baseline);

    Baseline Load(JsonField json);
}

/// <summary>Handles the members that every baseline has, and leaves a kind's own to a subclass.</summary>
internal abstract class BaselineCodec<T> : IBaselineCodec
    where T : Baseline
{
    public abstract string Kind { get; }

    public JsonObject? TrySave(Baseline baseline)
    {
        if (baseline is not T own)
            return null;
        JsonObject json = Write(own);
        json.Insert(0, "kind", Kind);
        if (baseline.Start > 0)
            json["start"] = baseline.Start;
        if (double.IsFinite(baseline.End))
            json["end"] = baseline.End;
        return json;
    }

    /// <summary>Refuses a baseline of another kind.</summary>
    public T Load(JsonField json)
    {
        json["kind"].Require(json["kind"].Text() == Kind, $"must be {Kind}");
        T baseline = Read(json);
        double start = json["start"].Optional?.Number() ?? 0;
        json.Require(start is >= 0 and < double.PositiveInfinity, "must have a start that is finite and not negative");
        double end = json["end"].Optional?.Number() ?? double.PositiveInfinity;
        json.Require(end >= start, "must not end before its start");
        return baseline with { Start = start, End = end };
    }

    Baseline IBaselineCodec.Load(JsonField json) => Load(json);

    /// <summary>The baseline's own members. Numbers need not be finite.</summary>
    protected abstract JsonObject Write(T baseline);

    /// <summary>Reads them back, and refuses values that the baseline cannot work with.</summary>
    protected abstract T Read(JsonField json);
}
