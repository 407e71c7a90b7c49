namespace GpuSurv.Kernels;

/// <summary>
/// The contrasts of Louis's (1982) missing information, the variance of the complete score given the visits. A history
/// through a gap is a Markov chain, so the variance is a sum over the gap's rows of risk·move·stay·ΔΔ', where Δ is how
/// much the expected score still to come differs between progressing in the row and not. That takes time and memory
/// linear in the rows, and covers two progressions in one gap. Each Δ is written times the root of its weight.
/// </summary>
internal struct GapContrastKernel : IKernel
{
    public required PersonIntervalTables Tables;

    /// <summary>As it was when each fit's curvature was last refreshed.</summary>
    public required GapPosterior Posterior;
    public required DoubleRows Weights;

    /// <summary>With a term for each gap row.</summary>
    public required Contrasts Contrasts;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        PersonIntervalTables tables = Tables;
        int fit = team.Get(Contrasts.Fits.Fits, item / Contrasts.Places);
        int place = Contrasts.PlaceOf(item);
        int gaps = place < team.Get(Contrasts.Sets.Sizes, fit) ? tables.Gaps : 0;
        Doubles column = Contrasts.Matrix.Columns[team.Get(Contrasts.Sets.Parameters[fit], place)];
        Doubles contrast = Contrasts.Values[item];
        Doubles risk = Posterior.Risk(fit);
        Doubles move = Posterior.Move(fit);
        Doubles stay = Posterior.Stay(fit);
        Doubles prior = Posterior.Prior(fit);
        for (int gap = team.Member; gap < gaps; gap += team.Members)
        {
            int first = team.Get(tables.GapStarts, gap);
            int length = team.Get(tables.GapStarts, gap + 1) - first;
            double weight = team.Get(Weights[fit], team.Get(tables.Units, first));

            // The array first holds the expected score from each row on. A row looks only at later ones, so Δ can then
            // replace it.
            for (int back = 1; back <= length; back++)
            {
                int row = first + length - back;
                double x = team.Get(column, row);
                double staying = Later<T, V>(team, contrast, team.Get(tables.AfterStay, row));
                double moving = x + Later<T, V>(team, contrast, team.Get(tables.AfterMove, row));
                double expected = team.Get(move, row) * moving + team.Get(stay, row) * staying;
                team.Set(contrast, row, expected - team.Get(prior, row) * x);
            }

            for (int row = first; row < first + length; row++)
            {
                double moving = team.Get(column, row) + Later<T, V>(team, contrast, team.Get(tables.AfterMove, row));
                double difference = moving - Later<T, V>(team, contrast, team.Get(tables.AfterStay, row));
                double variance = weight * team.Get(risk, row) * team.Get(move, row) * team.Get(stay, row);
                team.Set(contrast, row, weight == 0 ? 0 : difference * Math.Sqrt(variance));
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static double Later<T, V>(T team, Doubles scores, int next)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => next >= 0 ? team.Get(scores, next) : 0;
}
