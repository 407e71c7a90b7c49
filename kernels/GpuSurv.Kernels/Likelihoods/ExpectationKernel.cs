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

    public readonly Doubles Constant(int fit) => Events(fit, 2 * Pieces);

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
            V survived = u * hazard.Value<T, V>(team, rates, Stretch.Survived, i);
            V logLikelihood = EventTerm.Of(observation, inside, out _, out _) - survived;

            // For each subject seen, so many have their event after the window: f′ of the window's hazard.
            V unseenLate = 0;
            if (Step.Rows.Stretches > Stretch.Window)
            {
                V window = u * hazard.Value<T, V>(team, rates, Stretch.Window, i);
                logLikelihood -= EventTerm.Of(team.Load(Step.Rows.Observations[1], i), window, out unseenLate, out _);
            }

            V beforeEntry = WriteKnown<T, V>(team, fit, rates, i, u, unseenLate);
            V perProbability = V.IfEqual(observation, Observation.Interval, -1 / Elementary.Expm1(-inside), 0);
            Spread<T, V>(team, fit, rates, i, hazard.Exposures.From(Stretch.Event * pieces), u, inside, perProbability);

            // So many start out for each subject seen, and some of them have their event before entry.
            V starters = Elementary.Exp(beforeEntry) * (1 + unseenLate);
            Spread<T, V>(team, fit, rates, i, Step.BeforeEntry, u, beforeEntry, starters);
            team.Store(Step.Constant(fit), i, logLikelihood - Step.Complete<T, V>(team, fit, rates, i, out _, out _));
        }
    }

    /// <summary>
    /// Starts a row's tables with its exact event, and the time that it and those unseen after the window are known to
    /// survive. Returns its cumulative hazard before entry.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly V WriteKnown<T, V>(T team, int fit, Doubles rates, int row, V u, V unseenLate)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows exposures = Step.Rows.Hazard.Exposures;
        int pieces = Step.Pieces;
        V observation = team.Load(Step.Rows.Observations[0], row);
        V beforeEntry = 0;
        for (int k = 0; k < pieces; k++)
        {
            V before = team.Load(Step.BeforeEntry[k], row);
            V risk = before + team.Load(exposures[Stretch.Survived * pieces + k], row);
            if (Step.Rows.Stretches > Stretch.Window)
                risk += unseenLate * (before + team.Load(exposures[Stretch.Window * pieces + k], row));
            beforeEntry += u * before * team.Get(rates, k);
            V inEventStretch = team.Load(exposures[Stretch.Event * pieces + k], row);
            team.Store(Step.Risk(fit, k), row, risk);
            team.Store(Step.Events(fit, k), row, V.IfEqual(observation, Observation.Exact, inEventStretch, 0));
        }

        return beforeEntry;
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
            V events = -survival * Elementary.Expm1(-mean * length, out V survivesPiece);
            team.Store(Step.Events(fit, k), row, team.Load(Step.Events(fit, k), row) + scale * events);
            V risk = events / mean - atEnd * length;
            team.Store(Step.Risk(fit, k), row, team.Load(Step.Risk(fit, k), row) + scale * risk);
            survival *= survivesPiece;
        }
    }
}
