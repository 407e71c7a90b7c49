namespace GpuSurv.Kernels;

/// <summary>
/// The rows of a pooled logistic regression: one for each subject, interval and progression at risk. The leading rows
/// lie in gaps, runs of missed visits that hide a progression. Each of those leads on to one later row of its gap if
/// the progression happens in it and to another if not, so the paths through a gap are the histories that agree with
/// the visits on either side.
/// </summary>
internal struct PersonIntervalTables
{
    /// <summary>In place of a later row: the history ends in the state that was seen, or it cannot.</summary>
    public const int Agrees = -1;
    public const int Contradicts = -2;

    /// <summary>Each row's subject.</summary>
    public required Ints Units;

    /// <summary>Outside gaps: 1 if the progression happened, −1 if not, and 0 for padding.</summary>
    public required Doubles Outcomes;

    public required int Gaps;

    /// <summary>Padded.</summary>
    public required int GapRows;

    /// <summary>Each gap's first row, and then the end of the last.</summary>
    public required Ints GapStarts;
    public required Ints AfterMove;
    public required Ints AfterStay;
}

/// <summary>For each fit and gap row, what the visits imply at the fit's parameters.</summary>
internal struct GapPosterior
{
    public const int Arrays = 5;

    public required DoubleRows Rows;

    /// <summary>The chance that the subject was at risk in the row.</summary>
    public readonly Doubles Risk(int fit) => Rows[Arrays * fit];

    /// <summary>The chance of progressing in it, if at risk.</summary>
    public readonly Doubles Move(int fit) => Rows[Arrays * fit + 1];

    /// <summary>Its complement, kept apart so that it is accurate when small.</summary>
    public readonly Doubles Stay(int fit) => Rows[Arrays * fit + 2];

    /// <summary>The model's own chance of progressing, which ignores the next visit.</summary>
    public readonly Doubles Prior(int fit) => Rows[Arrays * fit + 3];

    /// <summary>The chance, from this row on, of reaching the state that was seen.</summary>
    public readonly Doubles Agreement(int fit) => Rows[Arrays * fit + 4];
}

internal static class Logistic
{
    /// <summary>
    /// The chance with log odds η, and its complement. Also gives e^−|η|, from which their logarithms follow.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static V Chance<V>(V eta, out V complement, out V small)
        where V : struct, ILanes<V>
    {
        V odds = Elementary.Exp(-V.Abs(eta));
        V larger = 1 / (odds + 1);
        V smaller = odds * larger;
        small = odds;
        complement = V.IfLess(eta, 0, larger, smaller);
        return V.IfLess(eta, 0, smaller, larger);
    }

    [MethodImpl(AggressiveInlining)]
    public static double Chance(double eta, out double complement)
    {
        One chance = Chance<One>(eta, out One rest, out _);
        complement = rest.Value;
        return chance.Value;
    }
}

/// <summary>The E-step: a backward and a forward pass through each gap.</summary>
internal struct GapPosteriorKernel : IKernel
{
    public const int ChunkGaps = 256;

    // Below this a gap's likelihood has underflowed, and the point must count as outside the model.
    private const double LeastAgreement = 1e-290;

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
        Doubles risk = Posterior.Risk(fit);
        Doubles move = Posterior.Move(fit);
        Doubles stay = Posterior.Stay(fit);
        Doubles agreement = Posterior.Agreement(fit);
        for (int gap = from + team.Member; gap < to; gap += team.Members)
        {
            int first = team.Get(Tables.GapStarts, gap);
            int length = team.Get(Tables.GapStarts, gap + 1) - first;
            for (int back = 1; back <= length; back++)
            {
                int row = first + length - back;
                double chance = Logistic.Chance(team.Get(Predictor[fit], row), out double complement);
                double moving = chance * After<T, V>(team, agreement, team.Get(Tables.AfterMove, row));
                double staying = complement * After<T, V>(team, agreement, team.Get(Tables.AfterStay, row));
                double sum = moving + staying;
                double inverse = sum > LeastAgreement ? 1 / sum : 0;
                team.Set(agreement, row, sum);
                team.Set(move, row, moving * inverse);
                team.Set(stay, row, staying * inverse);
                team.Set(Posterior.Prior(fit), row, chance);
                team.Set(risk, row, 0);
            }

            team.Set(risk, first, team.Get(agreement, first) > LeastAgreement ? 1 : double.NaN);
            for (int row = first; row < first + length; row++)
            {
                double reached = team.Get(risk, row);
                Pass<T, V>(team, risk, team.Get(Tables.AfterMove, row), reached * team.Get(move, row));
                Pass<T, V>(team, risk, team.Get(Tables.AfterStay, row), reached * team.Get(stay, row));
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static double After<T, V>(T team, Doubles agreement, int next)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        next >= 0 ? team.Get(agreement, next)
        : next == PersonIntervalTables.Agrees ? 1.0
        : 0.0;

    [MethodImpl(AggressiveInlining)]
    private static void Pass<T, V>(T team, Doubles risk, int next, double share)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        if (next >= 0)
            team.Set(risk, next, team.Get(risk, next) + share);
    }
}

/// <summary>
/// The expected complete log-likelihood plus the entropy of the hidden histories. Just after an E-step that is the
/// observed log-likelihood, in value and in gradient; with an older E-step it is the EM algorithm's surrogate.
/// </summary>
internal struct PooledScoreKernel : IKernel
{
    public required RowTerms Terms;
    public required PersonIntervalTables Tables;
    public required GapPosterior Posterior;

    /// <summary>For each fit, the surrogate's second derivative by each linear predictor.</summary>
    public required DoubleRows Curvature;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        int fit = chunk.Fit;
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V outcome = team.Load(Tables.Outcomes, i);
            V risk = V.Abs(outcome);
            V move = Elementary.Max<V>(outcome, 0);
            V stay = 1 - move;
            V entropy = 0;
            if (i < Tables.GapRows)
            {
                risk = team.Load(Posterior.Risk(fit), i);
                move = team.Load(Posterior.Move(fit), i);
                stay = team.Load(Posterior.Stay(fit), i);
                entropy = -Elementary.Weigh(move, Elementary.Log(move)) - Elementary.Weigh(stay, Elementary.Log(stay));
            }

            V eta = team.Load(Terms.Predictor[fit], i);
            V chance = Logistic.Chance(eta, out V complement, out V small);
            V term = risk * (entropy - Elementary.Log1p(small) + V.IfLess(eta, 0, move * eta, -stay * eta));
            V weight = team.Gather(Terms.Weights[fit], Tables.Units, i);
            V mass = Elementary.Weigh(weight, risk);
            team.Store(Terms.Residuals[fit], i, Elementary.Weigh(mass, stay * chance - move * complement));
            team.Store(Curvature[fit], i, mass * chance * complement);
            loss -= Elementary.Weigh(weight, term);
            heldOut += Elementary.Weigh(team.Gather(Terms.HeldOutWeights[fit], Tables.Units, i), term);
        }

        chunk.Total(team, RowTerms.Loss, loss);
        chunk.Total(team, RowTerms.HeldOut, heldOut);
    }
}

/// <summary>
/// Puts minus the held-out squared error in place of the held-out log-likelihood. From each visit that a subject
/// attended, the model forecasts whether the state will have changed by the next attended one.
/// </summary>
internal struct PredictionErrorKernel : IKernel
{
    public required RowTerms Terms;
    public required Ints Units;

    /// <summary>
    /// At the row that follows an attended visit, the number of intervals to the next, negative if the state did not
    /// change. Else 0.
    /// </summary>
    public required Ints Spans;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        double error = 0;
        for (int row = chunk.First + team.Member; row < chunk.End; row += team.Members)
        {
            double weight = team.Get(Terms.HeldOutWeights[chunk.Fit], team.Get(Units, row));
            double unchanged = 1;
            int span = weight == 0 ? 0 : team.Get(Spans, row);
            int length = span < 0 ? -span : span;
            for (int k = 0; k < length; k++)
                unchanged *= Logistic.Chance(-team.Get(Terms.Predictor[chunk.Fit], row + k), out _);
            double miss = span > 0 ? unchanged : 1 - unchanged;
            error += weight * miss * miss;
        }

        error = team.Sum(error);
        if (team.Member == 0)
            team.Set(chunk.Sums, RowTerms.HeldOut, -error);
    }
}
