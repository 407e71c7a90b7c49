using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Api;

/// <summary>Made-up dosages with a few missing. Every other marker is mostly zero.</summary>
internal sealed class SampleDosages(IReadOnlyList<string> subjects, int markers) : MarkerSet
{
    private const double MissingShare = 0.02;
    private const double ZeroShare = 0.6;

    public override IReadOnlyList<string> Subjects => subjects;

    public override int Count => markers;

    public override IEnumerable<Marker> Markers => Enumerable.Range(1, Count).Select(place => new Marker($"m{place}"));

    public override bool IsGenotypes => true;

    internal override bool IsPacked => false;

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        var block = new DosageBlock(Subjects.Count, count, spent);
        for (int marker = 0; marker < count; marker++)
            Draw(block.Row(marker), first + marker);
        return block;
    }

    private static void Draw(Span<ushort> row, int marker)
    {
        var random = new RandomSource(marker);
        foreach (ref ushort cell in row)
        {
            bool isZero = marker % 2 == 1 && random.Bernoulli(ZeroShare);
            cell = (ushort)(isZero ? 0 : random.Uniform(0, 2 * DosageBlock.UsualSteps));
            if (random.Bernoulli(MissingShare))
                cell = DosageBlock.Missing;
        }
    }
}
