namespace GpuSurv.Kernels;

/// <summary>
/// The two Poisson regressions that the E-step leaves. At the point of the E-step their value and gradient are the
/// observed likelihood's, and so is their information once the missing information is taken off.
/// </summary>
internal struct PhaseRows
{
    public required RowTerms Terms;
    public required PhasePieces Pieces;
    public required PhaseBlocks Blocks;
    public required PhaseMoments Moments;

    /// <summary>By piece, the events that fall there whatever the onset time.</summary>
    public required DoubleRows KnownEvents;

    /// <summary>By piece, the time at risk before the interval of the onset.</summary>
    public required DoubleRows KnownTimes;

    /// <summary>For each chunk of each fit, as <see cref="PhasePieces.Prepare"/> writes them.</summary>
    public required DoubleRows Rates;

    /// <summary>
    /// How many of the first pieces keep their rates: the solver sees no slope there, and unit curvature.
    /// </summary>
    public required int Held;

    [MethodImpl(AggressiveInlining)]
    public readonly V Events<T, V>(T team, int fit, int piece, int slot)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        team.Load(KnownEvents[piece], slot) + team.Load(Moments.Events(fit, piece), slot);

    /// <summary>The derivative of a piece's log rate by its parameter.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Slope<T, V>(T team, in RowChunk chunk, int piece)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => piece < Held ? 0 : team.Get(Rates[chunk.Slot], 2 * Pieces.Count + piece);

    /// <summary>The loss's derivative by a piece's log rate, lane by lane.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly V Gradient<T, V>(T team, in RowChunk chunk, int piece)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        PhaseSpan span = Blocks.Of<T, V>(team, chunk);
        V sum = 0;
        for (int i = chunk.First + team.Member; i < span.End; i += team.Lanes)
        {
            int slot = span.Slot(i);
            V residual = team.Load(Moments.Mean(chunk.Fit, piece), slot) - Events<T, V>(team, chunk.Fit, piece, slot);
            sum += Elementary.Weigh(team.Load(Terms.Weights[chunk.Fit], i), residual);
        }

        return sum;
    }
}

/// <summary>The loss and its first derivatives.</summary>
internal struct PhaseScoreKernel : IKernel
{
    public required PhaseRows Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        PhaseSpan span = Rows.Blocks.Of<T, V>(team, chunk);
        Doubles rates = Rows.Rates[chunk.Slot];
        Rows.Pieces.Prepare<T, V>(team, chunk, span.End - chunk.First, rates);
        int fit = chunk.Fit;
        int pieces = Rows.Pieces.Count;
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < span.End; i += team.Lanes)
        {
            V weight = team.Load(Rows.Terms.Weights[fit], i);
            int slot = span.Slot(i);
            V term = team.Load(Rows.Moments.Remainder(fit), slot);
            for (int phase = 0; phase < 2; phase++)
            {
                V predictor = team.Load(Rows.Terms.Predictor[fit], phase * span.Block + i);
                V ratio = Elementary.Exp(predictor);
                V residual = 0;
                int endPiece = phase == 0 ? Rows.Pieces.Onset : pieces;
                for (int k = phase * Rows.Pieces.Onset; k < endPiece; k++)
                {
                    V events = Rows.Events<T, V>(team, fit, k, slot);
                    V time = team.Load(Rows.KnownTimes[k], slot) + team.Load(Rows.Moments.TimeAtRisk(fit, k), slot);
                    V mean = Elementary.Weigh(time, ratio * team.Get(rates, k));
                    team.Store(Rows.Moments.Mean(fit, k), slot, mean);
                    term += events * (predictor + team.Get(rates, pieces + k)) - mean;
                    residual += mean - events;
                }

                team.Store(Rows.Terms.Residuals[fit], phase * span.Block + i, Elementary.Weigh(weight, residual));
            }

            loss -= Elementary.Weigh(weight, term);
            heldOut += Elementary.Weigh(team.Load(Rows.Terms.HeldOutWeights[fit], i), term);
        }

        chunk.Total(team, RowTerms.Loss, loss);
        chunk.Total(team, RowTerms.HeldOut, heldOut);
        for (int k = 0; k < pieces; k++)
        {
            chunk.Total(
                team,
                RowTerms.FirstExtra + k,
                Rows.Gradient<T, V>(team, chunk, k) * Rows.Slope<T, V>(team, chunk, k)
            );
        }
    }
}

/// <summary>
/// The second derivatives of the loss. A linear predictor moves all the log rates of its phase alike, so its curvature
/// is a sum of theirs. Between the two predictors it is a 2 × 2 matrix, written as a·(1, 0)² + b·(0, 1)² + c·(1, 1)²
/// over the three blocks.
/// </summary>
internal struct PhaseCurvatureKernel : IKernel
{
    public required PhaseRows Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        PhaseSpan span = Rows.Blocks.Of<T, V>(team, chunk);
        int pieces = Rows.Pieces.Count;
        int onset = Rows.Pieces.Onset;
        for (int i = chunk.First + team.Member; i < span.End; i += team.Lanes)
        {
            V onsetCurvature = 0;
            V rateCurvature = 0;
            V between = 0;
            for (int k = 0; k < pieces; k++)
            {
                V withOnset = Information<T, V>(team, chunk.Fit, k, 0, onset, span, i);
                V withRate = Information<T, V>(team, chunk.Fit, k, onset, pieces, span, i);
                V slope = Rows.Slope<T, V>(team, chunk, k);
                V inOnset = k < onset ? 1.0 : 0.0;
                team.Store(chunk.Factors[1 + k], i, withOnset * slope);
                team.Store(chunk.Factors[1 + k], span.Block + i, withRate * slope);
                onsetCurvature += inOnset * withOnset;
                between += inOnset * withRate;
                rateCurvature += (1 - inOnset) * withRate;
            }

            team.Store(chunk.Factors[0], i, onsetCurvature - between);
            team.Store(chunk.Factors[0], span.Block + i, rateCurvature - between);
            team.Store(chunk.Factors[0], 2 * span.Block + i, between);
        }

        for (int k = 0; k < pieces; k++)
        {
            for (int l = 0; l <= k; l++)
                chunk.Total(team, RowTerms.FirstExtra + k * pieces + l, AmongRates<T, V>(team, chunk, k, l));
        }
    }

    /// <summary>The weighted observed information between one log rate and the sum of some others.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly V Information<T, V>(T team, int fit, int k, int first, int end, PhaseSpan span, int i)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int slot = span.Slot(i);
        V sum = k >= first && k < end ? team.Load(Rows.Moments.Mean(fit, k), slot) : 0;
        for (int l = first; l < end; l++)
            sum -= team.Load(Rows.Moments.Missing(fit, k, l), slot);
        return Elementary.Weigh(team.Load(Rows.Terms.Weights[fit], i), sum);
    }

    /// <summary>
    /// With q the slope of a log rate, its second derivative is q − q². On the diagonal, q²·(mean − missing) + (q −
    /// q²)(mean − events) is taken as q²·(events − missing) + q·(mean − events), since q is huge at a rate of zero.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly V AmongRates<T, V>(T team, in RowChunk chunk, int k, int l)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        PhaseSpan span = Rows.Blocks.Of<T, V>(team, chunk);
        Doubles missing = Rows.Moments.Missing(chunk.Fit, k, l);
        Doubles means = Rows.Moments.Mean(chunk.Fit, k);
        Doubles weights = Rows.Terms.Weights[chunk.Fit];
        double slope = Rows.Slope<T, V>(team, chunk, k);
        V product = slope * Rows.Slope<T, V>(team, chunk, l);
        V diagonal = k == l ? 1.0 : 0.0;
        V held = k < Rows.Held ? 1.0 : 0.0;
        V sum = 0;
        for (int i = chunk.First + team.Member; i < span.End; i += team.Lanes)
        {
            int slot = span.Slot(i);
            V events = Rows.Events<T, V>(team, chunk.Fit, k, slot);
            V value =
                product * (diagonal * events - team.Load(missing, slot))
                + diagonal * ((team.Load(means, slot) - events) * slope + held);
            sum += Elementary.Weigh(team.Load(weights, i), value);
        }

        return sum;
    }
}
