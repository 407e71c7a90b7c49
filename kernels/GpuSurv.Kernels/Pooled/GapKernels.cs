namespace GpuSurv.Kernels;

/// <summary>The E-step of every gap. An item is a run of gaps of one fit.</summary>
internal struct GapPosteriorKernel : IKernel
{
    public const int ChunkGaps = 256;

    public required PersonIntervalTables Tables;
    public required GapPosterior Posterior;
    public required DoubleRows Predictor;
    public required FitList Fits;

    public readonly int Chunks => (Tables.Gaps + ChunkGaps - 1) / ChunkGaps;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Fits.Fits, item / Chunks);
        int from = item % Chunks * ChunkGaps;
        int to = Math.Min(Tables.Gaps, from + ChunkGaps);
        for (int gap = from + team.Member; gap < to; gap += team.Members)
            Gap.Of<T, V>(team, Tables, Posterior, fit, gap).Expect<T, V>(team, Predictor[fit]);
    }
}

/// <summary>
/// The contrasts of Louis's (1982) missing information, the variance of the complete score given the visits. It is the
/// sum over the gaps' rows of weight·risk·move·stay·ΔΔ', so each Δ is written times the root of that factor.
/// </summary>
internal struct GapContrastKernel : IKernel
{
    public required PersonIntervalTables Tables;

    /// <summary>As it was when each fit's curvature was last refreshed.</summary>
    public required GapPosterior Posterior;

    /// <summary>By subject.</summary>
    public required DoubleRows Weights;

    /// <summary>With a term for each gap row.</summary>
    public required Contrasts Contrasts;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Contrasts.Fits.Fits, item / Contrasts.Places);
        int place = Contrasts.PlaceOf(item);
        int gaps = place < team.Get(Contrasts.Sets.Sizes, fit) ? Tables.Gaps : 0;
        Doubles column = Contrasts.Matrix.Columns[team.Get(Contrasts.Sets.Parameters[fit], place)];
        Doubles contrast = Contrasts.Values[item];
        for (int number = team.Member; number < gaps; number += team.Members)
        {
            Gap gap = Gap.Of<T, V>(team, Tables, Posterior, fit, number);
            gap.Contrast<T, V>(team, column, contrast);
            double weight = team.Get(Weights[fit], team.Get(Tables.Units, gap.First));
            for (int row = gap.First; row < gap.End; row++)
            {
                double factor = weight * team.Get(gap.Risk, row) * team.Get(gap.Move, row) * team.Get(gap.Stay, row);
                team.Set(contrast, row, weight == 0 ? 0 : team.Get(contrast, row) * Math.Sqrt(factor));
            }
        }
    }
}
