namespace GpuSurv.Kernels;

/// <summary>
/// One gap of one fit. A history through it is a Markov chain, so each pass takes time linear in its rows, and covers
/// two progressions in one gap. One member of a team works on it alone.
/// </summary>
internal struct Gap
{
    // Below this a gap's likelihood has underflowed, and the point must count as outside the model.
    private const double LeastAgreement = 1e-290;

    public int First;
    public int Length;
    public Ints AfterMove;
    public Ints AfterStay;

    // As in GapPosterior.
    public Doubles Risk;
    public Doubles Move;
    public Doubles Stay;
    public Doubles Prior;
    public Doubles Agreement;

    public readonly int End => First + Length;

    [MethodImpl(AggressiveInlining)]
    public static Gap Of<T, V>(T team, PersonIntervalTables tables, GapPosterior posterior, int fit, int gap)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = team.Get(tables.GapStarts, gap);
        return new Gap
        {
            First = first,
            Length = team.Get(tables.GapStarts, gap + 1) - first,
            AfterMove = tables.AfterMove,
            AfterStay = tables.AfterStay,
            Risk = posterior.Risk(fit),
            Move = posterior.Move(fit),
            Stay = posterior.Stay(fit),
            Prior = posterior.Prior(fit),
            Agreement = posterior.Agreement(fit),
        };
    }

    /// <summary>
    /// The E-step: a backward pass for the chances of moving, and a forward one for those of being at risk.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void Expect<T, V>(T team, Doubles predictor)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int back = 1; back <= Length; back++)
        {
            int row = End - back;
            double chance = Logistic.Chance(team.Get(predictor, row), out double complement);
            double moving = chance * AgreementAfter<T, V>(team, team.Get(AfterMove, row));
            double staying = complement * AgreementAfter<T, V>(team, team.Get(AfterStay, row));
            double sum = moving + staying;
            double inverse = sum > LeastAgreement ? 1 / sum : 0;
            team.Set(Agreement, row, sum);
            team.Set(Move, row, moving * inverse);
            team.Set(Stay, row, staying * inverse);
            team.Set(Prior, row, chance);
            team.Set(Risk, row, 0);
        }

        team.Set(Risk, First, team.Get(Agreement, First) > LeastAgreement ? 1 : double.NaN);
        for (int row = First; row < End; row++)
        {
            double reached = team.Get(Risk, row);
            PassOn<T, V>(team, Risk, team.Get(AfterMove, row), reached * team.Get(Move, row));
            PassOn<T, V>(team, Risk, team.Get(AfterStay, row), reached * team.Get(Stay, row));
        }
    }

    /// <summary>
    /// Writes each row's Δ: how much a column's expected score still to come differs between progressing in the row and
    /// not. It is also the derivative of the log odds of <see cref="Move"/> by the column's coefficient.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void Contrast<T, V>(T team, Doubles column, Doubles contrast)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // The array first holds the expected score from each row on. A row looks only at later ones, so Δ can then
        // replace it.
        for (int back = 1; back <= Length; back++)
        {
            int row = End - back;
            double x = team.Get(column, row);
            double staying = Later<T, V>(team, contrast, team.Get(AfterStay, row));
            double moving = x + Later<T, V>(team, contrast, team.Get(AfterMove, row));
            double expected = team.Get(Move, row) * moving + team.Get(Stay, row) * staying;
            team.Set(contrast, row, expected - team.Get(Prior, row) * x);
        }

        for (int row = First; row < End; row++)
        {
            double moving = team.Get(column, row) + Later<T, V>(team, contrast, team.Get(AfterMove, row));
            team.Set(contrast, row, moving - Later<T, V>(team, contrast, team.Get(AfterStay, row)));
        }
    }

    /// <summary>
    /// A row's residual is weight·risk·(prior − move). Adds what its derivative by a column's coefficient gains through
    /// risk and move, given that column's Δ. The derivatives of the risks go forward as the risks do.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void AddResidualSlopes<T, V>(
        T team,
        double weight,
        Doubles contrast,
        Doubles riskSlopes,
        Doubles slopes
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int row = First; row < End; row++)
            team.Set(riskSlopes, row, 0);
        for (int row = First; row < End; row++)
        {
            double move = team.Get(Move, row);
            double stay = team.Get(Stay, row);
            double riskSlope = team.Get(riskSlopes, row);
            double moreMoving = team.Get(Risk, row) * move * stay * team.Get(contrast, row);
            PassOn<T, V>(team, riskSlopes, team.Get(AfterMove, row), riskSlope * move + moreMoving);
            PassOn<T, V>(team, riskSlopes, team.Get(AfterStay, row), riskSlope * stay - moreMoving);
            double slope = riskSlope * (team.Get(Prior, row) - move) - moreMoving;
            team.Set(slopes, row, team.Get(slopes, row) + (weight == 0 ? 0 : weight * slope));
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static double Later<T, V>(T team, Doubles scores, int next)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => next >= 0 ? team.Get(scores, next) : 0;

    [MethodImpl(AggressiveInlining)]
    private static void PassOn<T, V>(T team, Doubles totals, int next, double share)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        if (next >= 0)
            team.Set(totals, next, team.Get(totals, next) + share);
    }

    [MethodImpl(AggressiveInlining)]
    private readonly double AgreementAfter<T, V>(T team, int next)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double atEnd = next == PersonIntervalTables.Agrees ? 1.0 : 0.0;
        return next >= 0 ? team.Get(Agreement, next) : atEnd;
    }
}
