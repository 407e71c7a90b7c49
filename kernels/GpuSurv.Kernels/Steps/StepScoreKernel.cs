namespace GpuSurv.Kernels;

/// <summary>
/// Moves each baseline's jumps as ordered, then takes the loss, its derivatives, the E-step and the distance from
/// optimality.
/// </summary>
[SkipLocalsInit]
internal struct StepScoreKernel : IKernel
{
    // The square of a larger risk would overflow in the Hessian. Long before it, a row's event is certain or
    // impossible.
    private const double LargestPredictor = 300;

    // Differences of Λ give a jump above this share of it to eleven digits, which is finer than any tolerance.
    private const double TinyShare = 1e-5;

    // A step that leaves less than this share of a jump was meant to empty it, and missed by rounding.
    private const double EmptiedShare = 1e-14;

    // EM drops a jump with fewer expected events at once. It would otherwise shrink until its reciprocal overflows in a
    // Newton step.
    private const double FewestEvents = 1e-20;

    // The intensity is a divisor, and its square is one too. So it is kept above a share of the gradient, and above
    // about the root of the least double.
    private const double LeastIntensityShare = 1e-8;
    private const double LeastIntensity = 1e-150;

    // Stands for a violation that is NaN, which a maximum would pass over.
    private const double UndefinedViolation = 1e300;

    public required StepArrays Arrays;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);
        int segments = state.Data.SegmentCount;
        Move<T, V>(team, state);
        team.Sync();
        Spans<T, V>(team, state);
        DoubleRows sums = StepSums.ByRow<T, V>(team, state, state.Spans);
        double loss = team.SumLanes(StepTerms.OfRows<T, V>(team, state, sums));

        StepSums.ToEnds<T, V>(team, state, state.Slopes, segments, hasColumn: 0, default);
        StepSums.OverRiskSets<T, V>(team, state);
        for (int k = team.Member; k < Doubles.Pad(state.Data.NodeCount); k += team.Lanes)
            team.Store(state.Gradient, k, team.Gather(state.RiskSums, state.Data.EndsFrom, k));

        StepSums.ToEnds<T, V>(team, state, state.Changes, segments, hasColumn: 0, default);
        StepSums.OverRiskSets<T, V>(team, state);
        V violations = IntensitiesAndViolations<T, V>(team, state);
        Residuals<T, V>(team, state);
        double violation = team.MaxLanes(violations);
        if (team.Member == 0)
        {
            team.Set(state.Status, StepStatus.Loss, loss);
            team.Set(state.Status, StepStatus.Violation, violation);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Move<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int move = (int)team.Get(state.Orders, StepOrder.Move);
        double length = team.Get(state.Orders, StepOrder.Length);
        int newPredictors = move == StepMove.Stay || move == StepMove.Restart ? state.Data.SegmentCount : 0;
        for (int i = team.Member; i < newPredictors; i += team.Lanes)
        {
            V predictor = DesignOrder.Load<T, V>(team, state.Data, state.Predictor, i);
            team.Store(state.Risk, i, Elementary.Exp(Elementary.Min<V>(predictor, LargestPredictor)));
        }

        var source = new Doubles(move == StepMove.Restart ? state.Origin.Address : state.Jumps.Address);
        for (int k = team.Member; k < Doubles.Pad(state.Data.NodeCount); k += team.Lanes)
        {
            V jump = team.Load(source, k);
            if (move == StepMove.Em)
            {
                team.Store(state.Base, k, jump);
                team.Store(state.Step, k, EmStep(jump, team.Load(state.Gradient, k), team.Load(state.Intensity, k)));
            }

            if (move == StepMove.Em || move == StepMove.Along)
            {
                V start = team.Load(state.Base, k);
                jump = start + Elementary.Weigh<V>(length, team.Load(state.Step, k));
                jump = V.IfLess(start * EmptiedShare, jump, jump, 0);
            }

            team.Store(state.Jumps, k, jump);
        }
    }

    /// <summary>The M-step is expected events over the risk set's sum, and the gradient is their difference.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V EmStep<V>(V jump, V gradient, V intensity)
        where V : struct, ILanes<V>
    {
        V exposure = intensity + gradient;
        V growth = V.IfLess(jump * intensity, FewestEvents, -1, intensity / exposure - 1);

        // Truncation can leave a jump no exposure, and then it doubles.
        growth = V.IfLess(0, exposure, growth, 1);
        return Elementary.Weigh(jump * JumpLimits.Matters(jump, gradient, intensity), growth);
    }

    /// <summary>
    /// Each segment's part of each sum. A row of high risk or small weight can rest on a jump that is below the
    /// rounding of Λ, so where some jump is tiny, what rounding took from each is summed too.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Spans<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles jumps = state.Jumps;
        Doubles cumulative = state.Cumulative;
        Doubles rounding = state.Rounding;
        StepSums.Cumulate<T, V>(team, state, jumps, cumulative);
        double anyTiny = 0;
        for (int k = 1 + team.Member; k < state.Data.NodeCount; k += team.Members)
        {
            double jump = team.Get(jumps, k);
            double level = team.Get(cumulative, k);
            team.Set(rounding, k, jump - (level - team.Get(cumulative, k - 1)));
            anyTiny = jump > 0 && jump < TinyShare * level ? 1.0 : anyTiny;
        }

        int segments = state.Data.SegmentCount;
        int corrected = team.Max(anyTiny) > 0 ? segments : 0;
        StepSums.Cumulate<T, V>(team, state, rounding, rounding);
        StepSums.OverStretches<T, V>(team, state, cumulative, state.Spans, segments, adds: 0);
        StepSums.OverStretches<T, V>(team, state, rounding, state.Spans, corrected, adds: 1);
    }

    /// <summary>Takes the intensities from the risk-set sums, and returns each lane's largest violation.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static V IntensitiesAndViolations<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V largest = 0;
        for (int k = team.Member; k < Doubles.Pad(state.Data.NodeCount); k += team.Lanes)
        {
            V gradient = team.Load(state.Gradient, k);
            V size = V.Abs(gradient);
            V intensity = team.Gather(state.RiskSums, state.Data.EndsFrom, k);
            intensity = Elementary.Max(intensity, size * LeastIntensityShare);
            intensity = Elementary.Max<V>(intensity, LeastIntensity);
            intensity = Elementary.Max(intensity, gradient);
            team.Store(state.Intensity, k, intensity);

            // Rows whose events are all but certain inflate the expected events without limit, so the gradient by log Λ
            // must be small too.
            V jump = team.Load(state.Jumps, k);
            V scale = Elementary.Max(1 / intensity, team.Load(state.Cumulative, k));
            V violation = V.IfLess(0, jump, size, -gradient) * scale * JumpLimits.Matters(jump, gradient, intensity);
            violation = V.IfEqual(violation, violation, violation, UndefinedViolation);
            largest = Elementary.Max(largest, Elementary.Weigh(team.Load(state.Free, k), violation));
        }

        return largest;
    }

    /// <summary>A span is proportional to its segment's risk, so it is its own derivative by the predictor.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Residuals<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles residuals = DesignOrder.Staging(state, state.Residuals);
        for (int i = team.Member; i < state.Data.SegmentCount; i += team.Lanes)
        {
            V residual = 0;
            for (int stretch = 0; stretch < state.Data.Stretches; stretch++)
            {
                V slope = StepSums.OfRow<T, V>(team, state.Data, state.Slopes[stretch], i);
                residual += Elementary.Weigh(slope, team.Load(state.Spans[stretch], i));
            }

            team.Store(residuals, i, residual);
        }

        DesignOrder.Send<T, V>(team, state, state.Residuals);
    }
}
