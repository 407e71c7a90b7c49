namespace GpuSurv.Kernels;

/// <summary>
/// Moves each fit's jumps as ordered, then takes the loss, its derivatives, the E-step and the distance from
/// optimality. With the sums S, D and C over its stretches and f(x) = log(1 − e^−x), a row's log-likelihood is −G(S) +
/// f(G(S + D) − G(S)), plus G(C) for survival to entry, or less f(C) for a window.
/// </summary>
internal struct StepScoreKernel : IKernel
{
    // The square of a larger risk would overflow in the Hessian. Long before it, a row's event is certain or
    // impossible.
    private const double LargestPredictor = 300;

    // A row's expected events are at most this many times its pull on the gradient, which they reach once the event is
    // all but certain. They would otherwise grow with the risk, and their rounding would swamp every earlier jump.
    private const double MostEventsPerPull = 1e6;

    // Differences of Λ give a jump above this share of it to eleven digits, which is finer than any tolerance.
    private const double TinyShare = 1e-5;

    public required StepState State;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int nodes = Doubles.Pad(State.Data.NodeCount);
        int segments = State.Data.SegmentCount;
        Move<T, V>(team, fit);
        team.Sync();
        Spans<T, V>(team, fit);
        double loss = team.SumLanes(Terms<T, V>(team, fit, StepSums.ByRow<T, V>(team, State, fit, State.Spans(fit))));
        StepSums.ToEnds<T, V>(team, State, fit, State.Slopes(fit), segments, 0, default);
        StepSums.OverRiskSets<T, V>(team, State, fit);
        for (int k = team.Member; k < nodes; k += team.Lanes)
            team.Store(State.Gradient(fit), k, team.Gather(State.RiskSums[fit], State.Data.EndsFrom, k));
        StepSums.ToEnds<T, V>(team, State, fit, State.Changes(fit), segments, 0, default);
        StepSums.OverRiskSets<T, V>(team, State, fit);
        V worst = 0;
        for (int k = team.Member; k < nodes; k += team.Lanes)
        {
            V gradient = team.Load(State.Gradient(fit), k);
            V size = V.Abs(gradient);
            V intensity = Elementary.Max<V>(
                Elementary.Max(team.Gather(State.RiskSums[fit], State.Data.EndsFrom, k), size * 1e-8),
                1e-150
            );
            intensity = Elementary.Max(intensity, gradient);
            team.Store(State.Intensity(fit), k, intensity);

            // Rows whose events are all but certain inflate the expected events without limit, so the gradient by log Λ
            // must be small too.
            V jump = team.Load(State.Jumps(fit), k);
            V scale = Elementary.Max(1 / intensity, team.Load(State.Cumulative(fit), k));
            V violation = V.IfLess(0, jump, size, -gradient) * scale * StepWall.Matters(jump, gradient, intensity);
            worst = Elementary.Max(
                worst,
                Elementary.Weigh(team.Load(State.Free(fit), k), V.IfEqual(violation, violation, violation, 1e300))
            );
        }

        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V residual = 0;
            for (int stretch = 0; stretch < State.Data.Stretches; stretch++)
            {
                residual += Elementary.Weigh(
                    StepSums.OfRow<T, V>(team, State, State.Slopes(fit)[stretch], i),
                    team.Load(State.Spans(fit)[stretch], i)
                );
            }
            team.Store(State.Residuals[fit], i, residual);
        }

        double largest = team.MaxLanes(worst);
        if (team.Member == 0)
        {
            team.Set(State.Status[fit], StepSignal.Loss, loss);
            team.Set(State.Status[fit], StepSignal.Violation, largest);
        }
    }

    /// <summary>
    /// Each segment's part of each sum. A row of high risk or small weight can rest on a jump that is below the
    /// rounding of Λ, so where some jump is tiny, what rounding took from each is summed too.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Spans<T, V>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles jumps = State.Jumps(fit);
        Doubles cumulative = State.Cumulative(fit);
        Doubles rounding = State.Rounding(fit);
        StepSums.Cumulate<T, V>(team, State, jumps, cumulative);
        double tiny = 0;
        for (int k = 1 + team.Member; k < State.Data.NodeCount; k += team.Members)
        {
            double jump = team.Get(jumps, k);
            double level = team.Get(cumulative, k);
            team.Set(rounding, k, jump - (level - team.Get(cumulative, k - 1)));
            tiny = jump > 0 && jump < TinyShare * level ? 1.0 : tiny;
        }

        int segments = State.Data.SegmentCount;
        int corrected = team.Max(tiny) > 0 ? segments : 0;
        StepSums.Cumulate<T, V>(team, State, rounding, rounding);
        StepSums.OverStretches<T, V>(team, State, fit, cumulative, State.Spans(fit), segments, 0);
        StepSums.OverStretches<T, V>(team, State, fit, rounding, State.Spans(fit), corrected, 1);
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Move<T, V>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int move = (int)team.Get(State.Orders[fit], StepSignal.Move);
        double length = team.Get(State.Orders[fit], StepSignal.Length);
        for (
            int i = team.Member;
            i < (move == StepSignal.Stay || move == StepSignal.Restart ? State.Data.SegmentCount : 0);
            i += team.Lanes
        )
        {
            team.Store(
                State.Risk(fit),
                i,
                Elementary.Exp(Elementary.Min<V>(team.Load(State.Predictor[fit], i), LargestPredictor))
            );
        }
        for (int k = team.Member; k < Doubles.Pad(State.Data.NodeCount); k += team.Lanes)
        {
            V jump = team.Load(
                new(move == StepSignal.Restart ? State.Origin(fit).Address : State.Jumps(fit).Address),
                k
            );
            if (move == StepSignal.Em)
            {
                // The M-step is expected events over the risk set's sum, and the gradient is their difference.
                V intensity = team.Load(State.Intensity(fit), k);
                V gradient = team.Load(State.Gradient(fit), k);
                V exposure = intensity + gradient;
                team.Store(State.Base(fit), k, jump);

                // A jump with next to no expected events goes at once. It would otherwise shrink until its reciprocal
                // overflows in a Newton step.
                V growth = V.IfLess(0, exposure, V.IfLess(jump * intensity, 1e-20, -1, intensity / exposure - 1), 1);
                team.Store(
                    State.Step(fit),
                    k,
                    Elementary.Weigh(jump * StepWall.Matters(jump, gradient, intensity), growth)
                );
            }

            if (move == StepSignal.Em || move == StepSignal.Along)
            {
                V start = team.Load(State.Base(fit), k);
                jump = start + Elementary.Weigh<V>(length, team.Load(State.Step(fit), k));
                jump = V.IfLess(start * 1e-14, jump, jump, 0);
            }

            team.Store(State.Jumps(fit), k, jump);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly V Terms<T, V>(T team, int fit, DoubleRows sums)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows slopes = State.Slopes(fit);
        DoubleRows curvatures = State.Curvatures(fit);
        DoubleRows changes = State.Changes(fit);
        TransformFamily family = State.Data.Family;
        V loss = 0;
        for (int i = team.Member; i < State.Data.RowCount; i += team.Lanes)
        {
            V weight = team.Load(State.Weights(fit), i);
            V survived = team.Load(sums[StepRows.Survived], i);
            V observed = team.Load(State.Observed(fit, StepRows.Event), i);
            V term = -family.Value(survived, out V a1, out V a2);
            V increase = family.Increase(survived, a1, team.Load(sums[StepRows.Event], i), out V b1, out V b2);
            term += EventTerm.Of(observed, increase, out V f1, out V f2);
            V gap = b1 - a1;
            V frailty = Elementary.Weigh(weight, a1 - f1 * gap);
            V events = a1 * (f1 + Elementary.Min<V>(1, f1 * MostEventsPerPull));
            events = Elementary.Weigh(weight, V.IfEqual(observed, Observation.Interval, events, 0));
            team.Store(slopes[StepRows.Survived], i, frailty);
            team.Store(slopes[StepRows.Event], i, Elementary.Weigh(-weight, f1 * b1));
            team.Store(
                curvatures[StepRows.Survived],
                i,
                Elementary.Weigh(weight, a2 - f2 * gap * gap - f1 * (b2 - a2))
            );
            team.Store(curvatures[StepRows.Event], i, Elementary.Weigh(-weight, f2 * b1 * b1 + f1 * b2));
            team.Store(curvatures[3], i, Elementary.Weigh(-weight, f2 * gap * b1 + f1 * b2));
            team.Store(changes[StepRows.Survived], i, 0);
            team.Store(changes[StepRows.Event], i, events);
            if (State.Data.Stretches > 2)
                term += Condition<T, V>(team, fit, i, weight, team.Load(sums[StepRows.Condition], i));
            team.Store(State.LogLikelihoods(fit), i, term);
            loss -= Elementary.Weigh(weight, term);
        }

        return loss;
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly V Condition<T, V>(T team, int fit, int i, V weight, V sum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V term;
        V first;
        V second;
        V unseen = 0;
        if (State.Data.HasWindows != 0)
        {
            term = -EventTerm.Of(team.Load(State.Observed(fit, StepRows.Condition), i), sum, out first, out second);
        }
        else
        {
            // This part of the gradient pulls jumps up, so it counts with the expected events.
            term = State.Data.Family.Value(sum, out V g1, out V g2);
            first = -g1;
            second = -g2;
            unseen = g1;
        }

        team.Store(State.Slopes(fit)[StepRows.Condition], i, Elementary.Weigh(weight, first));
        team.Store(State.Curvatures(fit)[StepRows.Condition], i, Elementary.Weigh(weight, second));
        team.Store(State.Changes(fit)[StepRows.Condition], i, Elementary.Weigh(weight, unseen));
        return term;
    }
}
