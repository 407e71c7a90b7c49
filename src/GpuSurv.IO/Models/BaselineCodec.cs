using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// Saves and loads one kind of <see cref="Baseline"/>. Subclass <see cref="BaselineCodec{T}"/>; it is found by
/// scanning.
/// </summary>
internal abstract class BaselineCodec
{
    /// <summary>The value of "kind" in the file.</summary>
    public abstract string Kind { get; }

    public static JsonObject Save(Baseline baseline)
    {
        var codec = Extensions<BaselineCodec>.All.FirstOrDefault(codec => codec.Handles(baseline))
            ?? throw new InvalidOperationException($"{baseline.GetType().Name} has no {nameof(BaselineCodec)}.");
        var json = codec.WriteAny(baseline);
        json.Insert(0, "kind", codec.Kind);
        if (baseline.Start > 0)
            json["start"] = baseline.Start;
        if (double.IsFinite(baseline.End))
            json["end"] = baseline.End;
        return json;
    }

    public static Baseline Load(JsonField json)
    {
        Baseline baseline = json["kind"]
            .Choice([.. Extensions<BaselineCodec>.All.Select(codec => (codec.Kind, codec))])
            .ReadAny(json);
        double start = json["start"].Optional?.Number() ?? 0;
        json.Require(start is >= 0 and < double.PositiveInfinity, "must have a start that is finite and not negative");
        double end = json["end"].Optional?.Number() ?? double.PositiveInfinity;
        json.Require(end >= start, "must not end before its start");
        return baseline with { Start = start, End = end };
    }

    protected abstract bool Handles(Baseline baseline);

    protected abstract JsonObject WriteAny(Baseline baseline);

    protected abstract Baseline ReadAny(JsonField json);
}

/// <inheritdoc/>
internal abstract class BaselineCodec<T> : BaselineCodec
    where T : Baseline
{
    /// <summary>The baseline's members. Numbers need not be finite.</summary>
    protected abstract JsonObject Write(T baseline);

    /// <summary>Reads them back, and refuses values that the baseline cannot work with.</summary>
    protected abstract T Read(JsonField json);

    protected sealed override bool Handles(Baseline baseline) => baseline is T;

    protected sealed override JsonObject WriteAny(Baseline baseline) => Write((T)baseline);

    protected sealed override Baseline ReadAny(JsonField json) => Read(json);
}
