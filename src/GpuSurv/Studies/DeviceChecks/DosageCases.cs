using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>Screens of dosages and of continuous markers.</summary>
internal static class DosageCases
{
    private const int Markers = 5;
    private const double MissingShare = 0.02;

    private static readonly ScreenOptions Score = new() { Model = TinyStudy.Piecewise };

    public static IEnumerable<KernelCase> All =>
        [
            new("screen of dosages", run => run.Screen(TinyStudy.Cohort, new Dosages(), Score)),
            new("screen of continuous markers", run => run.Screen(TinyStudy.Cohort, Continuous(), Score)),
        ];

    private static IReadOnlyList<string> Ids => TinyStudy.Cohort.Ids!;

    private static MarkerSet Continuous()
    {
        var random = new RandomSource(3);
        Covariate Column(int marker) => new($"m{marker}", [.. Ids.Select(_ => random.Uniform(-1, 3))]);
        return MarkerSet.FromColumns(Ids, [.. Enumerable.Range(1, Markers).Select(Column)]);
    }

    private sealed class Dosages : MarkerSet
    {
        public override IReadOnlyList<string> Subjects => Ids;

        public override int Count => DosageCases.Markers;

        public override IEnumerable<Marker> Markers =>
            Enumerable.Range(1, Count).Select(place => new Marker($"m{place}"));

        public override bool IsGenotypes => true;

        internal override bool IsPacked => false;

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
        {
            var block = new DosageBlock(Subjects.Count, count, spent);
            for (int marker = 0; marker < count; marker++)
            {
                var random = new RandomSource(first + marker);
                foreach (ref ushort cell in block.Row(marker))
                {
                    bool isMissing = random.Bernoulli(MissingShare);
                    cell = isMissing ? DosageBlock.Missing : (ushort)random.Uniform(0, 2 * DosageBlock.UsualSteps);
                }
            }

            return block;
        }
    }
}
