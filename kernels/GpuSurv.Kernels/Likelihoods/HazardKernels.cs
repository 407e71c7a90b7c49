namespace GpuSurv.Kernels;

/// <summary>
/// Proportional hazards on interval-censored rows. With u = exp(η) and the baseline's sums A, D and W over the three
/// stretches, a row's log-likelihood is −uA + f(uD) − f(uW), where f(x) = log(1 − e^−x), or log x for an exact time,
/// and is absent for an empty stretch.
/// </summary>
internal struct HazardRows<THazard>
    where THazard : struct, IHazard
{
    public required RowTerms Terms;
    public required THazard Hazard;

    /// <summary>For the event and the window stretch, each row's <see cref="Observation"/>.</summary>
    public required DoubleRows Observations;

    /// <summary>2, or 3 with right truncation.</summary>
    public required int Stretches;

    /// <summary>For each fit and stretch: the loss's first derivative by the stretch's sum, then its second.</summary>
    public required DoubleRows Derivatives;

    /// <summary>For each chunk of each fit.</summary>
    public required DoubleRows Constants;

    /// <summary>By fit: 1 if it holds out a fold, and otherwise 0.</summary>
    public required Doubles InFold;

    public readonly Doubles Slope(int fit, int stretch) => Derivatives[2 * (fit * Stretches + stretch)];

    public readonly Doubles Curvature(int fit, int stretch) => Derivatives[2 * (fit * Stretches + stretch) + 1];

    [MethodImpl(AggressiveInlining)]
    public readonly Doubles Prepare<T, V>(T team, in RowChunk chunk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int k = team.Member; k < Terms.Extras; k += team.Members)
            Hazard.Prepare<T, V>(team, chunk.Extras, Constants[chunk.Slot], k, team.Get(InFold, chunk.Fit));
        team.Sync();
        return Constants[chunk.Slot];
    }

    /// <summary>As <see cref="IHazard.Stage"/>, for a whole chunk.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void Stage<T, V>(T team, in RowChunk chunk, Doubles constants)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        THazard hazard = Hazard;
        for (int stretch = 0; stretch < Stretches && hazard.StagedPerRow > 0; stretch++)
        {
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
                hazard.Stage<T, V>(team, constants, stretch, i);
        }
    }

    /// <summary>The chunk's gradient by the extras, from its slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void TotalGradient<T, V>(T team, in RowChunk chunk, Doubles constants)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        THazard hazard = Hazard;
        for (int k = 0; k < Terms.Extras; k++)
        {
            V sum = 0;
            for (int stretch = 0; stretch < Stretches; stretch++)
            {
                if (k < hazard.Involved<T, V>(team, stretch, chunk.First, out int end) || k >= end)
                    continue;
                Doubles slopes = Slope(chunk.Fit, stretch);
                for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
                    sum = V.MultiplyAdd(team.Load(slopes, i), hazard.First<T, V>(team, constants, stretch, i, k), sum);
            }

            chunk.Total(team, RowTerms.FirstExtra + k, sum);
        }
    }
}

/// <summary>The term f of <see cref="HazardRows{THazard}"/>.</summary>
internal static class EventTerm
{
    /// <summary>f(x), with its first two derivatives.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static V Of<V>(V observation, V x, out V first, out V second)
        where V : struct, ILanes<V>
    {
        V probability = -Elementary.Expm1(-x, out V survival);
        probability = V.IfEqual(
            observation,
            Observation.Interval,
            probability,
            V.IfEqual(observation, Observation.Exact, x, 1)
        );
        V inverse = 1 / probability;
        V slope =
            inverse
            * V.IfEqual(observation, Observation.Interval, survival, V.IfEqual(observation, Observation.Exact, 1, 0));
        first = slope;
        second = -slope * inverse;
        return Elementary.Log(probability);
    }
}

/// <summary>
/// The loss and its first derivatives. By the linear predictor, that is the pseudo-Poisson residual of the EM
/// algorithm.
/// </summary>
internal struct HazardScoreKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Prepare<T, V>(team, chunk);
        Doubles weights = Rows.Terms.Weights[chunk.Fit];
        Rows.Stage<T, V>(team, chunk, constants);
        V loss = 0;
        V heldOut = 0;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V weight = team.Load(weights, i);
            V u = Elementary.Exp(team.Load(Rows.Terms.Predictor[chunk.Fit], i));
            V term = -u * hazard.Value<T, V>(team, constants, Stretch.Survived, i);
            V score = term;
            team.Store(Rows.Slope(chunk.Fit, Stretch.Survived), i, Elementary.Weigh(weight, u));
            for (int stretch = Stretch.Event; stretch < Rows.Stretches; stretch++)
            {
                V sign = stretch == Stretch.Event ? 1 : -1;
                V x = u * hazard.Value<T, V>(team, constants, stretch, i);
                term += sign * EventTerm.Of(team.Load(Rows.Observations[stretch - 1], i), x, out V first, out V second);
                score += sign * first * x;
                team.Store(Rows.Slope(chunk.Fit, stretch), i, Elementary.Weigh(-sign * weight, first * u));
                team.Store(Rows.Curvature(chunk.Fit, stretch), i, Elementary.Weigh(-sign * weight, second * u * u));
            }

            team.Store(Rows.Terms.Residuals[chunk.Fit], i, Elementary.Weigh(-weight, score));
            loss -= Elementary.Weigh(weight, term);
            heldOut += Elementary.Weigh(team.Load(Rows.Terms.HeldOutWeights[chunk.Fit], i), term);
        }

        chunk.Total(team, RowTerms.Loss, loss);
        chunk.Total(team, RowTerms.HeldOut, heldOut);
        Rows.TotalGradient<T, V>(team, chunk, constants);
    }
}

/// <summary>
/// The second derivatives of the loss, by the chain rule from what the score kernel left: Louis's observed information.
/// </summary>
internal struct HazardCurvatureKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Constants[chunk.Slot];
        int extras = Rows.Terms.Extras;
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V curvature = 0;
            for (int k = 0; k < extras; k++)
                team.Store(chunk.Factors[1 + k], i, 0);
            for (int stretch = 0; stretch < Rows.Stretches; stretch++)
            {
                V sum = hazard.Value<T, V>(team, constants, stretch, i);
                V mixed = V.MultiplyAdd(
                    team.Load(Rows.Curvature(chunk.Fit, stretch), i),
                    sum,
                    team.Load(Rows.Slope(chunk.Fit, stretch), i)
                );
                curvature = V.MultiplyAdd(mixed, sum, curvature);
                for (int k = hazard.Involved<T, V>(team, stretch, i, out int end); k < end; k++)
                {
                    V earlier = team.Load(chunk.Factors[1 + k], i);
                    team.Store(
                        chunk.Factors[1 + k],
                        i,
                        V.MultiplyAdd(mixed, hazard.First<T, V>(team, constants, stretch, i, k), earlier)
                    );
                }
            }

            team.Store(chunk.Factors[0], i, curvature);
        }

        for (int k = 0; k < extras; k++)
        {
            for (int l = 0; l <= k; l++)
                chunk.Total(team, RowTerms.FirstExtra + k * extras + l, AmongExtras<T, V>(team, chunk, k, l));
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly V AmongExtras<T, V>(T team, in RowChunk chunk, int k, int l)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Constants[chunk.Slot];
        V sum = 0;
        for (int stretch = 0; stretch < Rows.Stretches; stretch++)
        {
            if (l < hazard.Involved<T, V>(team, stretch, chunk.First, out int end) || k >= end)
                continue;
            Doubles slopes = Rows.Slope(chunk.Fit, stretch);
            Doubles curvatures = Rows.Curvature(chunk.Fit, stretch);
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                if (stretch != Stretch.Survived)
                {
                    sum +=
                        team.Load(curvatures, i)
                        * hazard.First<T, V>(team, constants, stretch, i, k)
                        * hazard.First<T, V>(team, constants, stretch, i, l);
                }
                if (k == l || hazard.MixesParameters)
                    sum += team.Load(slopes, i) * hazard.Second<T, V>(team, constants, stretch, i, k, l);
            }
        }

        return sum;
    }
}
