namespace GpuSurv.Kernels;

/// <summary>
/// The expected events and time at risk of each row in each piece, which the EM algorithm holds fixed in an M-step.
/// </summary>
internal struct Expectations
{
    public required HazardRows<PiecewiseHazard> Rows;

    /// <summary>
    /// For each fit: events by piece, time at risk by piece, and a constant that makes Q equal the log-likelihood at
    /// the anchor.
    /// </summary>
    public required DoubleRows Tables;

    /// <summary>For each piece, the time that each row spends there before entry.</summary>
    public required DoubleRows BeforeEntry;

    public readonly int Pieces => Rows.Hazard.Pieces;

    public readonly Doubles Events(int fit, int piece) => Tables[(long)fit * (2 * Pieces + 1) + piece];

    public readonly Doubles Risk(int fit, int piece) => Events(fit, Pieces + piece);

    public readonly Doubles Offset(int fit) => Events(fit, 2 * Pieces);

    /// <summary>
    /// A row's complete-data log-likelihood, Σ events·log μ − μ·risk with μ = rate·exp(η), and its two sums Σ events
    /// and Σ μ·risk.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly V Complete<T, V>(T team, int fit, Doubles rates, int row, out V events, out V expected)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V predictor = team.Load(Rows.Terms.Predictor[fit], row);
        V seen = 0;
        V risk = 0;
        V logRates = 0;
        for (int k = 0; k < Pieces; k++)
        {
            seen += team.Load(Events(fit, k), row);
            risk += team.Load(Risk(fit, k), row) * team.Get(rates, k);
            logRates += team.Load(Events(fit, k), row) * Elementary.Log<V>(team.Get(rates, k));
        }

        events = seen;
        expected = risk * Elementary.Exp(predictor);
        return logRates + seen * predictor - expected;
    }
}

/// <summary>
/// The E-step of Wu and Cook (2015). Under truncation each subject stands also for (1 − P)/P unseen ones (Turnbull
/// 1976), where P is the probability of its window. Those whose events fall after the window count as censored at its
/// end.
/// </summary>
internal struct ExpectationKernel : IKernel
{
    public required Expectations Step;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Step.Rows.Terms.Chunk<T, V>(team, item);
        Doubles rates = Step.Rows.Prepare<T, V>(team, chunk);
        PiecewiseHazard hazard = Step.Rows.Hazard;
        int fit = chunk.Fit;
        int pieces = Step.Pieces;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V u = Elementary.Exp(team.Load(Step.Rows.Terms.Predictor[fit], i));
            V observation = team.Load(Step.Rows.Observations[0], i);
            V inside = u * hazard.Value<T, V>(team, rates, Stretch.Event, i);
            V early = 0;
            V late = 0;
            V logLikelihood =
                EventTerm.Of(observation, inside, out _, out _)
                - u * hazard.Value<T, V>(team, rates, Stretch.Survived, i);
            if (Step.Rows.Stretches > Stretch.Window)
            {
                logLikelihood -= EventTerm.Of(
                    team.Load(Step.Rows.Observations[1], i),
                    u * hazard.Value<T, V>(team, rates, Stretch.Window, i),
                    out late,
                    out _
                );
            }
            for (int k = 0; k < pieces; k++)
            {
                V before = team.Load(Step.BeforeEntry[k], i);
                V risk = before + team.Load(hazard.Exposures[Stretch.Survived * pieces + k], i);
                if (Step.Rows.Stretches > Stretch.Window)
                    risk += late * (before + team.Load(hazard.Exposures[Stretch.Window * pieces + k], i));
                early += u * before * team.Get(rates, k);
                team.Store(Step.Risk(fit, k), i, risk);
                team.Store(
                    Step.Events(fit, k),
                    i,
                    V.IfEqual(
                        observation,
                        Observation.Exact,
                        team.Load(hazard.Exposures[Stretch.Event * pieces + k], i),
                        0
                    )
                );
            }

            V perProbability = V.IfEqual(observation, Observation.Interval, -1 / Elementary.Expm1(-inside), 0);
            Spread<T, V>(team, fit, rates, i, hazard.Exposures.From(Stretch.Event * pieces), u, inside, perProbability);
            Spread<T, V>(team, fit, rates, i, Step.BeforeEntry, u, early, Elementary.Exp(early) * (1 + late));
            team.Store(Step.Offset(fit), i, logLikelihood - Step.Complete<T, V>(team, fit, rates, i, out _, out _));
        }
    }

    /// <summary>
    /// Adds, times a scale, the events that fall in a stretch and their time at risk within it. With S = 1 at its
    /// start, a piece's part (a, b] has S(a) − S(b) events and {S(a) − S(b)}/μ − S(end)·(b − a) at risk. The sources
    /// leave out the last term.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Spread<T, V>(
        T team,
        int fit,
        Doubles rates,
        int row,
        DoubleRows lengths,
        V u,
        V total,
        V scale
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V survival = 1;
        V atEnd = Elementary.Exp(-total);
        for (int k = 0; k < Step.Pieces; k++)
        {
            V length = team.Load(lengths[k], row);
            V mean = u * team.Get(rates, k);
            V events = -survival * Elementary.Expm1(-mean * length, out V through);
            team.Store(Step.Events(fit, k), row, team.Load(Step.Events(fit, k), row) + scale * events);
            team.Store(
                Step.Risk(fit, k),
                row,
                team.Load(Step.Risk(fit, k), row) + scale * (events / mean - atEnd * length)
            );
            survival *= through;
        }
    }
}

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
        Doubles weighted = Step.Rows.Slope(fit, Stretch.Survived);
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V weight = team.Load(weights, i);
            V term =
                Step.Complete<T, V>(team, fit, rates, i, out V events, out V expected) + team.Load(Step.Offset(fit), i);
            team.Store(Step.Rows.Terms.Residuals[fit], i, Elementary.Weigh(weight, expected - events));
            team.Store(
                weighted,
                i,
                Elementary.Weigh(weight, Elementary.Exp(team.Load(Step.Rows.Terms.Predictor[fit], i)))
            );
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
                sum +=
                    Elementary.Weigh(team.Load(weighted, i), team.Load(Step.Risk(fit, k), i))
                    - seen / team.Get(rates, k);
            }

            chunk.Total(team, RowTerms.FirstExtra + k, sum * team.Get(rates, Step.Pieces + k));
        }
    }
}

/// <summary>The complete-data information.</summary>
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
        Doubles weighted = Step.Rows.Slope(fit, Stretch.Survived);
        for (int k = 0; k < pieces; k++)
        {
            double rate = team.Get(rates, k);
            double slope = team.Get(rates, pieces + k);
            V sum = 0;
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                V risk = Elementary.Weigh(team.Load(weighted, i), team.Load(Step.Risk(fit, k), i));
                V earlier = k == 0 ? 0 : team.Load(chunk.Factors[0], i);
                V seen = Elementary.Weigh(
                    team.Load(Step.Rows.Terms.Weights[fit], i),
                    team.Load(Step.Events(fit, k), i)
                );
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
