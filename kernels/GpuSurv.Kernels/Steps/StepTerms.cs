namespace GpuSurv.Kernels;

/// <summary>
/// The rows' likelihood under a step function. With the sums S, D and C over a row's stretches Survived, Event and
/// Condition, and f(x) = log(1 − e^−x), its log-likelihood is
/// <code>−G(S) + f(G(S + D) − G(S))</code>
/// plus G(C) for survival to entry, or less f(C) for a window.
/// </summary>
internal static class StepTerms
{
    // A row's expected events are at most this many times its pull on the gradient, which they reach once the event is
    // all but certain. They would otherwise grow with the risk, and their rounding would swamp every earlier jump.
    private const double MostEventsPerPull = 1e6;

    /// <summary>
    /// Writes each row's log-likelihood, the loss's derivatives by its sums, and the E-step. Returns the lanes' losses.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static V OfRows<T, V>(T team, in StepState state, DoubleRows sums)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows slopes = state.Slopes;
        DoubleRows curvatures = state.Curvatures;
        DoubleRows changes = state.Changes;
        TransformFamily family = state.Data.Family;
        V loss = 0;
        for (int i = team.Member; i < state.Data.RowCount; i += team.Lanes)
        {
            V weight = team.Load(state.Weights, i);
            V survived = team.Load(sums[StepRows.Survived], i);
            V observed = team.Load(state.Events, i);

            // a1 and a2 are G′ and G″ at S; b1 and b2 are those at S + D; f1 and f2 are f′ and f″.
            V term = -family.Value(survived, out V a1, out V a2);
            V increase = family.Increase(survived, a1, team.Load(sums[StepRows.Event], i), out V b1, out V b2);
            term += EventTerm.Of(observed, increase, out V f1, out V f2);
            V gap = b1 - a1;
            team.Store(slopes[StepRows.Survived], i, Elementary.Weigh(weight, a1 - f1 * gap));
            team.Store(slopes[StepRows.Event], i, Elementary.Weigh(-weight, f1 * b1));
            V bySurvived = a2 - f2 * gap * gap - f1 * (b2 - a2);
            team.Store(curvatures[StepRows.Survived], i, Elementary.Weigh(weight, bySurvived));
            team.Store(curvatures[StepRows.Event], i, Elementary.Weigh(-weight, f2 * b1 * b1 + f1 * b2));
            team.Store(curvatures[StepState.Mixed], i, Elementary.Weigh(-weight, f2 * gap * b1 + f1 * b2));

            V events = a1 * (f1 + Elementary.Min<V>(1, f1 * MostEventsPerPull));
            events = V.IfEqual(observed, Observation.Interval, events, 0);
            team.Store(changes[StepRows.Survived], i, 0);
            team.Store(changes[StepRows.Event], i, Elementary.Weigh(weight, events));
            if (state.Data.Stretches > StepRows.Condition)
                term += OfCondition<T, V>(team, state, i, weight, team.Load(sums[StepRows.Condition], i));
            team.Store(state.LogLikelihoods, i, term);
            loss -= Elementary.Weigh(weight, term);
        }

        return loss;
    }

    [MethodImpl(AggressiveOptimization)]
    private static V OfCondition<T, V>(T team, in StepState state, int row, V weight, V sum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V term;
        V first;
        V second;
        V unseenEvents = 0;
        if (state.Data.HasWindows != 0)
        {
            term = -EventTerm.Of(team.Load(state.Windows, row), sum, out first, out second);
        }
        else
        {
            term = state.Data.Family.Value(sum, out V g1, out V g2);
            first = -g1;
            second = -g2;

            // This part of the gradient pulls jumps up, so it counts with the expected events.
            unseenEvents = g1;
        }

        team.Store(state.Slopes[StepRows.Condition], row, Elementary.Weigh(weight, first));
        team.Store(state.Curvatures[StepRows.Condition], row, Elementary.Weigh(weight, second));
        team.Store(state.Changes[StepRows.Condition], row, Elementary.Weigh(weight, unseenEvents));
        return term;
    }
}
