using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Api;

/// <summary>
/// Made-up genotypes with a few missing calls. They repeat, so that reading them costs what a copy from a file would.
/// </summary>
internal sealed class SampleMarkers : MarkerSet
{
    private const int Distinct = 256;
    private const double MissingShare = 0.02;
    private const int MissingCode = 1;

    private readonly GenotypeBlock calls;

    public SampleMarkers(IReadOnlyList<string> subjects, int count)
    {
        Subjects = subjects;
        Count = count;
        calls = new GenotypeBlock(subjects.Count, Math.Min(count, Distinct));
        var random = new RandomSource(2);
        for (int marker = 0; marker < calls.Count; marker++)
            Draw(calls.Row(marker).Span, random.Uniform(0.2, 0.5), random);
    }

    public override IReadOnlyList<string> Subjects { get; }

    public override int Count { get; }

    public override IEnumerable<Marker> Markers => Enumerable.Range(1, Count).Select(place => new Marker($"m{place}"));

    public override bool IsGenotypes => true;

    internal override long BytesPerMarker => GenotypeBlock.BytesFor(Subjects.Count);

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        var block = new GenotypeBlock(Subjects.Count, count, spent);
        for (int marker = 0; marker < count; marker++)
            calls.Row((first + marker) % Distinct).CopyTo(block.Row(marker));
        return block;
    }

    private void Draw(Span<byte> row, double frequency, RandomSource random)
    {
        // A bed file's codes for 0, 1 and 2 copies.
        ReadOnlySpan<int> codes = [3, 2, 0];
        row.Clear();
        for (int subject = 0; subject < Subjects.Count; subject++)
        {
            int copies = (random.Bernoulli(frequency) ? 1 : 0) + (random.Bernoulli(frequency) ? 1 : 0);
            int code = random.Bernoulli(MissingShare) ? MissingCode : codes[copies];
            row[subject / 4] |= (byte)(code << (2 * (subject % 4)));
        }
    }
}
