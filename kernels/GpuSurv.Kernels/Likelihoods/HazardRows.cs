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

    /// <summary>As <see cref="IHazard.Prepare"/>, for all the extras. Returns the chunk's constants.</summary>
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
                int first = hazard.Involved<T, V>(team, stretch, chunk.First, out int end);
                if (k < first || k >= end)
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
        // f is the logarithm of 1 − e^−x, of x, or of 1. In each case f″ = −f′ over that argument.
        V probability = -Elementary.Expm1(-x, out V survival);
        V argument = ByObservation(observation, probability, x, 1);
        V inverse = 1 / argument;
        V slope = inverse * ByObservation(observation, survival, 1, 0);
        first = slope;
        second = -slope * inverse;
        return Elementary.Log(argument);
    }

    [MethodImpl(AggressiveInlining)]
    private static V ByObservation<V>(V observation, V ifInterval, V ifExact, V ifCensored)
        where V : struct, ILanes<V> =>
        V.IfEqual(
            observation,
            Observation.Interval,
            ifInterval,
            V.IfEqual(observation, Observation.Exact, ifExact, ifCensored)
        );
}
