using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>What must be known of a block's markers, besides their values, to count their alleles.</summary>
/// <param name="Kinds">By marker; null if all are diploid.</param>
/// <param name="Sexes">By subject of the file; null if none is known.</param>
/// <param name="IsImputed">Whether the markers' file holds dosages.</param>
internal sealed record BlockTraits(MarkerKind[]? Kinds, IReadOnlyList<Sex>? Sexes, bool IsImputed)
{
    /// <summary>Diploid hard calls, or markers that count no allele.</summary>
    public static BlockTraits Plain { get; } = new(null, null, IsImputed: false);

    public bool IsPlain => Kinds is null && !IsImputed;

    public MarkerKind KindOf(int marker) => Kinds?[marker] ?? MarkerKind.Diploid;

    /// <summary>
    /// Gives a block these traits. Females have no Y, so whatever a file says of theirs becomes missing.
    /// </summary>
    public MarkerBlock ApplyTo(MarkerBlock block)
    {
        block.Traits = this;
        if (Kinds is null || Sexes is null || !Kinds.Contains(MarkerKind.Y))
            return block;
        int[] females = [.. Enumerable.Range(0, Sexes.Count).Where(subject => Sexes[subject] == Sex.Female)];
        for (int marker = 0; marker < Kinds.Length; marker++)
        {
            if (Kinds[marker] == MarkerKind.Y)
                BlockCopies.SetMissing(block, marker, females);
        }
        return block;
    }

    /// <summary>A block's sums over the analysed males alone; null where no count depends on them.</summary>
    /// <param name="block">Has these traits.</param>
    /// <param name="positions">Where each analysed subject stands in it.</param>
    /// <param name="weights">Their frequencies.</param>
    public MaleSums? SumMales(MarkerBlock block, int[] positions, double[] weights)
    {
        if (Kinds is null || Sexes is null || !Array.Exists(Kinds, kind => kind is MarkerKind.X or MarkerKind.Y))
            return null;
        double[] ofMales = new double[positions.Length];
        for (int i = 0; i < positions.Length; i++)
            ofMales[i] = Sexes[positions[i]] == Sex.Male ? weights[i] : 0;
        using Workspace host = new CpuBackend(1).Open();
        var vectors = new SubjectVectors(host, block.Subjects, positions, [ofMales], 1);
        return vectors.Totals[0] > 0 ? new(block.Multiply(vectors, host), vectors.Totals[0]) : null;
    }
}

/// <summary>The males' part of a block's sums.</summary>
/// <param name="Sums">Their means, and how many of them have a call.</param>
/// <param name="Total">How many there are.</param>
internal sealed record MaleSums(MarkerSums Sums, double Total);
