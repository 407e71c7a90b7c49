namespace GpuSurv.Kernels;

/// <summary>
/// A pooled logistic regression whose intercepts are extras of its strata. Arrays by row are in the order of the
/// chunks. A gap belongs to the chunk of its first row and may run on into the next, so each step is a launch of its
/// own.
/// </summary>
internal struct StratumIntercepts
{
    public required RowTerms Terms;

    /// <summary>Its gaps count rows in the design's order.</summary>
    public required PersonIntervalTables Tables;

    /// <summary>By chunk, its first gap; and last, the number of gaps.</summary>
    public required Ints FirstGaps;

    /// <summary>As <see cref="PersonIntervalTables.Outcomes"/>.</summary>
    public required Doubles Outcomes;

    /// <summary>For each intercept of a stratum: 1 in the rows that have it, and otherwise 0.</summary>
    public required DoubleRows Indicators;

    /// <summary>By fit, the linear predictors with their intercepts.</summary>
    public required DoubleRows LogOdds;

    /// <summary>Of every row. Outside gaps it is certain.</summary>
    public required GapPosterior Posterior;

    /// <summary>As <see cref="PooledScoreKernel.Curvature"/>.</summary>
    public required DoubleRows Curvature;

    /// <summary>Two arrays for each fit.</summary>
    public required DoubleRows Scratch;

    /// <summary>
    /// A chunk's first gap and the one after its last, and how far on its rows lie from the design's.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly int GapsOf<T, V>(T team, in RowChunk chunk, out int end, out int shift)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int number = chunk.Slot % Terms.Chunks;
        shift = chunk.First - team.Get(Terms.Strata.DesignRows, number);
        end = team.Get(FirstGaps, number + 1);
        return team.Get(FirstGaps, number);
    }

    /// <summary>The sum of a term over a chunk's rows that have one intercept, by lane.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly V SumFor<T, V>(T team, in RowChunk chunk, int intercept, Doubles values)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V sum = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            sum = V.MultiplyAdd(team.Load(Indicators[intercept], i), team.Load(values, i), sum);
        return sum;
    }
}

/// <summary>Adds each row's intercept, and takes its outcome as certain until the E-step says otherwise.</summary>
internal struct AddInterceptsKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        int fit = chunk.Fit;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V logOdds = team.Load(Work.Terms.Predictor[fit], i);
            for (int k = 0; k < Work.Terms.Extras; k++)
                logOdds = V.MultiplyAdd(team.Load(Work.Indicators[k], i), team.Get(chunk.Extras, k), logOdds);
            team.Store(Work.LogOdds[fit], i, logOdds);

            V outcome = team.Load(Work.Outcomes, i);
            V move = Elementary.Max<V>(outcome, 0);
            team.Store(Work.Posterior.Risk(fit), i, V.Abs(outcome));
            team.Store(Work.Posterior.Move(fit), i, move);
            team.Store(Work.Posterior.Stay(fit), i, 1 - move);
        }
    }
}

/// <summary>The E-step of a chunk's gaps.</summary>
internal struct StratumGapsKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        int first = Work.GapsOf<T, V>(team, chunk, out int end, out int shift);
        GapPosterior posterior = Work.Posterior.Shifted(shift);
        Doubles logOdds = Work.LogOdds[chunk.Fit] + shift;
        for (int gap = first + team.Member; gap < end; gap += team.Members)
            Gap.Of<T, V>(team, Work.Tables, posterior, chunk.Fit, gap).Expect<T, V>(team, logOdds);
    }
}

/// <summary>A chunk's gradient by its stratum's intercepts.</summary>
internal struct InterceptGradientKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        for (int k = 0; k < Work.Terms.Extras; k++)
            chunk.Total(
                team,
                RowTerms.FirstExtra + k,
                Work.SumFor<T, V>(team, chunk, k, Work.Terms.Residuals[chunk.Fit])
            );
    }
}

/// <summary>The factors of the complete information.</summary>
internal struct CompleteFactorsKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V curvature = team.Load(Work.Curvature[chunk.Fit], i);
            team.Store(chunk.Factors[0], i, curvature);
            for (int k = 0; k < Work.Terms.Extras; k++)
                team.Store(chunk.Factors[1 + k], i, curvature * team.Load(Work.Indicators[k], i));
        }
    }
}

/// <summary>Takes the missing information of a chunk's gaps off their rows' cross terms with the intercepts.</summary>
internal struct MissingFactorsKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        int first = Work.GapsOf<T, V>(team, chunk, out int end, out int shift);
        GapPosterior posterior = Work.Posterior.Shifted(shift);
        Doubles contrast = Work.Scratch[2 * chunk.Fit] + shift;
        Doubles riskSlopes = Work.Scratch[2 * chunk.Fit + 1] + shift;
        for (int number = first + team.Member; number < end; number += team.Members)
        {
            Gap gap = Gap.Of<T, V>(team, Work.Tables, posterior, chunk.Fit, number);
            double weight = team.Get(Work.Terms.Weights[chunk.Fit], gap.First + shift);
            for (int k = 0; k < Work.Terms.Extras; k++)
            {
                gap.Contrast<T, V>(team, Work.Indicators[k] + shift, contrast);
                gap.AddResidualSlopes<T, V>(team, weight, contrast, riskSlopes, chunk.Factors[1 + k] + shift);
            }
        }
    }
}

/// <summary>A chunk's Hessian among its stratum's intercepts, from the rows' cross terms.</summary>
internal struct InterceptHessianKernel : IKernel
{
    public required StratumIntercepts Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Work.Terms.Chunk<T, V>(team, item);
        int extras = Work.Terms.Extras;
        for (int k = 0; k < extras; k++)
        {
            for (int l = 0; l <= k; l++)
                chunk.Total(
                    team,
                    RowTerms.FirstExtra + k * extras + l,
                    Work.SumFor<T, V>(team, chunk, l, chunk.Factors[1 + k])
                );
        }
    }
}
