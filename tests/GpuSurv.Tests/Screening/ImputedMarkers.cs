using GpuSurv.Engine.Markers;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Tests;

/// <summary>Dosages in memory, of the subjects s0, s1 and so on.</summary>
/// <param name="rows">The cells of each marker.</param>
/// <param name="steps">The cell that stands for one copy.</param>
internal sealed class ImputedMarkers(IReadOnlyList<ReadOnlyMemory<ushort>> rows, int steps = DosageBlock.UsualSteps)
    : MarkerSet
{
    /// <summary>Whether blocks hold doubles, which share no product or tail with dosages.</summary>
    public bool InDoubles { get; init; }

    /// <summary>The most markers in a block.</summary>
    public int BlockMarkers { get; init; } = 1024;

    public override IReadOnlyList<string> Subjects { get; } =
    [.. Enumerable.Range(0, rows[0].Length).Select(i => $"s{i}")];

    public override int Count => rows.Count;

    public override IEnumerable<Marker> Markers => Enumerable.Range(0, Count).Select(j => new Marker($"rs{j}"));

    public override bool IsGenotypes => true;

    internal override bool IsPacked => false;

    internal override long BytesPerMarker => DosageBlock.BytesFor(Subjects.Count);

    internal override int BlockSize => BlockMarkers;

    /// <summary>
    /// Each haplotype's chance of the allele is beta distributed, so as to give an imputation quality. Everyone may get
    /// an exponential trace besides.
    /// </summary>
    public static ushort[] Draw(
        Random random,
        int subjects,
        double frequency,
        double quality,
        double trace = 0,
        double missing = 0,
        int steps = DosageBlock.UsualSteps
    )
    {
        double concentration = 1 / quality - 1;

        // The gamma variates themselves would underflow.
        double LogGamma(double shape) =>
            Math.Log(Gamma.Sample(random, shape + 1, 1)) + Math.Log(1 - random.NextDouble()) / shape;
        double Chance() =>
            1 / (1 + Math.Exp(LogGamma((1 - frequency) * concentration) - LogGamma(frequency * concentration)));
        ushort Cell()
        {
            double dosage = Math.Min(2, Chance() + Chance() - trace * Math.Log(1 - random.NextDouble()));
            return random.NextDouble() < missing ? DosageBlock.Missing : (ushort)Math.Round(dosage * steps);
        }
        return [.. Enumerable.Range(0, subjects).Select(_ => Cell())];
    }

    public double[] Column(int marker) =>
        Array.ConvertAll(rows[marker].ToArray(), cell =>
            cell == DosageBlock.Missing ? double.NaN : (double)cell / steps
        );

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        if (InDoubles)
            return new ValueBlock([.. Enumerable.Range(first, count).Select(Column)]);
        var block = new DosageBlock(Subjects.Count, count, spent);
        Array.Fill(block.Steps, steps);
        for (int marker = 0; marker < count; marker++)
            rows[first + marker].Span.CopyTo(block.Row(marker));
        return block;
    }
}
