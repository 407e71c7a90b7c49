namespace GpuSurv.Kernels;

/// <summary>
/// The loss and its first derivatives. By the linear predictor, that is the pseudo-Poisson residual of the EM
/// algorithm.
/// </summary>
internal struct HazardScoreKernel<THazard> : IFloatKernel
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
                V observation = team.Load(Rows.Observations[stretch - Stretch.Event], i);
                term += sign * EventTerm.Of(observation, x, out V first, out V second);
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
/// With a stretch's sum S and the loss's derivatives s and c by it, the stretch adds (cS + s)S by the linear predictor
/// twice, (cS + s)∂S by the predictor and an extra, and c·∂S·∂S + s·∂²S by two extras.
/// It has more loads than operations, so floats would spend more on converting than they save.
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
                V slope = team.Load(Rows.Slope(chunk.Fit, stretch), i);
                V mixed = V.MultiplyAdd(team.Load(Rows.Curvature(chunk.Fit, stretch), i), sum, slope);
                curvature = V.MultiplyAdd(mixed, sum, curvature);
                for (int k = hazard.Involved<T, V>(team, stretch, i, out int end); k < end; k++)
                {
                    V earlier = team.Load(chunk.Factors[1 + k], i);
                    V byExtra = hazard.First<T, V>(team, constants, stretch, i, k);
                    team.Store(chunk.Factors[1 + k], i, V.MultiplyAdd(mixed, byExtra, earlier));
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
            int first = hazard.Involved<T, V>(team, stretch, chunk.First, out int end);
            if (l < first || k >= end)
                continue;
            Doubles slopes = Rows.Slope(chunk.Fit, stretch);
            Doubles curvatures = Rows.Curvature(chunk.Fit, stretch);
            for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
            {
                // The loss is linear in the sum over the time survived.
                if (stretch != Stretch.Survived)
                {
                    V byK = hazard.First<T, V>(team, constants, stretch, i, k);
                    V byL = hazard.First<T, V>(team, constants, stretch, i, l);
                    sum += team.Load(curvatures, i) * byK * byL;
                }

                if (k == l || hazard.MixesParameters)
                    sum += team.Load(slopes, i) * hazard.Second<T, V>(team, constants, stretch, i, k, l);
            }
        }

        return sum;
    }
}
