using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>Saves and loads a <see cref="Baseline"/> of any kind.</summary>
internal static class BaselineCodecs
{
    public static PiecewiseBaselineCodec Piecewise { get; } = new();

    public static StepBaselineCodec Step { get; } = new();

    private static IBaselineCodec[] All { get; } = [Piecewise, Step, new WeibullBaselineCodec()];

    public static JsonObject Save(Baseline baseline) =>
        All.Select(codec => codec.TrySave(baseline)).First(json => json is not null)!;

    public static Baseline Load(JsonField json)
    {
        IBaselineCodec codec = json["kind"].Choice(Array.ConvertAll(All, each => (each.Kind, each)));
        return codec.Load(json);
    }
}
