namespace GpuSurv.Kernels;

/// <summary>The M-step's pseudo-Poisson loss and its first derivatives.</summary>
internal struct PseudoPoissonScoreKernel : IKernel
{
    public required Expectations Step;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Step.Rows.Terms.Chunk<T, V>(team, item);
        int fit = chunk.Fit;
        Doubles rates = Step.Rows.Prepare<T, V>(team, chunk);
        Doubles weights = Step.Rows.Terms.Weights[fit];
        Doubles weightedRisks = Step.Rows.Slope(fit, Stretch.Survived);
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V weight = team.Load(weights, i);
            V complete = Step.Complete<T, V>(team, fit, rates, i, out V events, out V expected);
            V term = complete + team.Load(Step.Constant(fit), i);
            V u = Elementary.Exp(team.Load(Step.Rows.Terms.Predictor[fit], i));
            team.Store(Step.Rows.Terms.Residuals[fit], i, Elementary.Weigh(weight, expected - events));
            team.Store(weightedRisks, i, Elementary.Weigh(weight, u));
            loss -= Elementary.Weigh(weight, term);
            heldOut += Elementary.Weigh(team.Load(Step.Rows.Terms.HeldOutWeights[fit], i), term);
        }

        chunk.Total(team, RowTerms.Loss, loss);
        chunk.Total(team, RowTerms.HeldOut, heldOut);
        for (int k = 0; k < Step.Pieces; k++)
        {
            V sum = 0;
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                V seen = Elementary.Weigh(team.Load(weights, i), team.Load(Step.Events(fit, k), i));
                V risk = Elementary.Weigh(team.Load(weightedRisks, i), team.Load(Step.Risk(fit, k), i));
                sum += risk - seen / team.Get(rates, k);
            }

            chunk.Total(team, RowTerms.FirstExtra + k, sum * team.Get(rates, Step.Pieces + k));
        }
    }
}

/// <summary>
/// The complete-data information. By a piece's extra it is risk·r′ + events·(r′/r)(r′/r − 1), for a rate r whose two
/// derivatives are both r′; between pieces it is zero.
/// </summary>
internal struct PseudoPoissonCurvatureKernel : IKernel
{
    public required Expectations Step;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Step.Rows.Terms.Chunk<T, V>(team, item);
        int fit = chunk.Fit;
        int pieces = Step.Pieces;
        Doubles rates = Step.Rows.Constants[chunk.Slot];
        Doubles weightedRisks = Step.Rows.Slope(fit, Stretch.Survived);
        for (int k = 0; k < pieces; k++)
        {
            double rate = team.Get(rates, k);
            double slope = team.Get(rates, pieces + k);
            V sum = 0;
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                V risk = Elementary.Weigh(team.Load(weightedRisks, i), team.Load(Step.Risk(fit, k), i));
                V earlier = k == 0 ? 0 : team.Load(chunk.Factors[0], i);
                V weight = team.Load(Step.Rows.Terms.Weights[fit], i);
                V seen = Elementary.Weigh(weight, team.Load(Step.Events(fit, k), i));
                team.Store(chunk.Factors[0], i, earlier + risk * rate);
                team.Store(chunk.Factors[1 + k], i, risk * slope);
                sum += risk * slope + seen * (slope / rate * (slope / rate - 1));
            }

            for (int l = team.Member; l < k; l += team.Members)
                team.Set(chunk.Sums, RowTerms.FirstExtra + k * pieces + l, 0);
            chunk.Total(team, RowTerms.FirstExtra + k * pieces + k, sum);
        }
    }
}
