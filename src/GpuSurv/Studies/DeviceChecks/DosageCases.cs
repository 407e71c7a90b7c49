using GpuSurv.Api;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>Screens of dosages and of continuous markers.</summary>
internal static class DosageCases
{
    private const int Markers = 5;

    private static readonly ScreenOptions Score = new() { Model = TinyStudy.Piecewise };

    public static IEnumerable<KernelCase> All =>
        [
            new("screen of dosages", run => run.Screen(TinyStudy.Cohort, new SampleDosages(Ids, Markers), Score)),
            new("screen of continuous markers", run => run.Screen(TinyStudy.Cohort, Continuous(), Score)),
        ];

    private static IReadOnlyList<string> Ids => TinyStudy.Cohort.Ids!;

    private static MarkerSet Continuous()
    {
        var random = new RandomSource(3);
        Covariate Column(int marker) => new($"m{marker}", [.. Ids.Select(_ => random.Uniform(-1, 3))]);
        return MarkerSet.FromColumns(Ids, [.. Enumerable.Range(1, Markers).Select(Column)]);
    }
}
