namespace GpuSurv.Kernels;

/// <summary>
/// The expected complete log-likelihood plus the entropy of the hidden histories. Just after an E-step that is the
/// observed log-likelihood, in value and in gradient; with an older E-step it is the EM algorithm's surrogate. With p
/// the model's chance, a row adds risk·{move·log(p/move) + stay·log((1 − p)/stay)}.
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
