namespace GpuSurv.Kernels;

/// <summary>
/// Louis's missing information, the variance of the complete score given the visits, for the new rows of each working
/// set. A history through a gap is a Markov chain, so the variance is a sum over the gap's rows of risk·move·stay·ΔΔ',
/// where Δ is how much the expected score still to come differs between progressing in the row and not. That takes time
/// and memory linear in the rows, and covers two progressions in one gap.
/// </summary>
internal struct MissingInformation
{
    public required PersonIntervalTables Tables;

    /// <summary>As it was when each fit's curvature was last refreshed.</summary>
    public required GapPosterior Posterior;
    public required DoubleRows Weights;
    public required Matrix Matrix;
    public required WorkingSets Sets;
    public required FitList Fits;

    /// <summary>No listed fit has a larger working set.</summary>
    public required int Places;

    /// <summary>
    /// For each item, a listed fit and a place of its set: Δ times the root of its weight, by gap row.
    /// </summary>
    public required DoubleRows Contrasts;

    public readonly int Items => Fits.Count * Places;
}

/// <summary>Fills <see cref="MissingInformation.Contrasts"/>.</summary>
internal struct GapContrastKernel : IKernel
{
    public required MissingInformation Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        PersonIntervalTables tables = Work.Tables;
        int fit = team.Get(Work.Fits.Fits, item / Work.Places);
        int place = item % Work.Places;
        int gaps = place < team.Get(Work.Sets.Sizes, fit) ? tables.Gaps : 0;
        Doubles column = Work.Matrix.Columns[team.Get(Work.Sets.Parameters[fit], place)];
        Doubles contrast = Work.Contrasts[item];
        Doubles risk = Work.Posterior.Risk(fit);
        Doubles move = Work.Posterior.Move(fit);
        Doubles stay = Work.Posterior.Stay(fit);
        Doubles prior = Work.Posterior.Prior(fit);
        for (int gap = team.Member; gap < gaps; gap += team.Members)
        {
            int first = team.Get(tables.GapStarts, gap);
            int length = team.Get(tables.GapStarts, gap + 1) - first;
            double weight = team.Get(Work.Weights[fit], team.Get(tables.Units, first));

            // The array first holds the expected score from each row on. A row looks only at later ones, so Δ can then
            // replace it.
            for (int back = 1; back <= length; back++)
            {
                int row = first + length - back;
                double x = team.Get(column, row);
                double staying = Later<T, V>(team, contrast, team.Get(tables.AfterStay, row));
                double moving = x + Later<T, V>(team, contrast, team.Get(tables.AfterMove, row));
                team.Set(
                    contrast,
                    row,
                    team.Get(move, row) * moving + team.Get(stay, row) * staying - team.Get(prior, row) * x
                );
            }

            for (int row = first; row < first + length; row++)
            {
                double moving = team.Get(column, row) + Later<T, V>(team, contrast, team.Get(tables.AfterMove, row));
                double difference = moving - Later<T, V>(team, contrast, team.Get(tables.AfterStay, row));
                team.Set(
                    contrast,
                    row,
                    weight == 0
                        ? 0
                        : difference
                            * Math.Sqrt(weight * team.Get(risk, row) * team.Get(move, row) * team.Get(stay, row))
                );
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static double Later<T, V>(T team, Doubles scores, int next)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => next >= 0 ? team.Get(scores, next) : 0;
}

/// <summary>Takes the products of the contrasts off the new rows and columns of the complete information.</summary>
internal struct SubtractMissingKernel : IKernel
{
    public required MissingInformation Work;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Work.Fits.Fits, item / Work.Places);
        int a = item % Work.Places;
        int count = a >= team.Get(Work.Sets.Known, fit) && a < team.Get(Work.Sets.Sizes, fit) ? a + 1 : 0;
        DoubleRows hessian = Work.Sets.Hessian(fit);
        for (int b = 0; b < count; b++)
        {
            Doubles left = Work.Contrasts[item];
            Doubles right = Work.Contrasts[item - a + b];
            V sum = 0;
            for (int i = team.Member; i < Work.Tables.GapRows; i += team.Lanes)
                sum = V.MultiplyAdd(team.Load(left, i), team.Load(right, i), sum);
            double missing = team.SumLanes(sum);
            if (team.Member == 0)
            {
                double value = team.Get(hessian[a], b) - missing;
                team.Set(hessian[a], b, value);
                team.Set(hessian[b], a, value);
            }
        }
    }
}
