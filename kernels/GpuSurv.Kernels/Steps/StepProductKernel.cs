namespace GpuSurv.Kernels;

/// <summary>
/// The derivative of the gradient by the jumps, along a change of the jumps and, if a column is ordered, of that
/// column's coefficient. It is left in the risk-set sums.
/// </summary>
internal struct StepProductKernel : IKernel
{
    public required StepState State;

    /// <summary>Non-zero if the change of the jumps is the step, and zero if it is the search direction.</summary>
    public required int OfStep;

    /// <summary>Non-zero to clear the step first.</summary>
    public required int Clears;

    /// <summary>Non-zero if each fit's order names one of <see cref="Columns"/>.</summary>
    public required int HasColumn;
    public required DoubleRows Columns;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // Conjugate gradients need only the risk-set sums. Where a row is one segment of two stretches, one pass gives
        // those and keeps nothing else.
        bool direct = OfStep == 0 && State.Data.HasHistory == 0 && State.Data.Stretches == 2;
        int fit = team.Get(State.Fits.Fits, item);
        int rows = direct ? 0 : State.Data.RowCount;
        int segments = direct ? 0 : State.Data.SegmentCount;
        Doubles column = Columns[(int)team.Get(State.Orders[fit], StepSignal.Column)];
        for (int k = team.Member; k < Clears * Doubles.Pad(State.Data.NodeCount); k += team.Lanes)
            team.Store(State.Step(fit), k, 0);
        team.Sync();
        DoubleRows parts = State.Moves(fit);
        DoubleRows curvatures = State.Curvatures(fit);
        DoubleRows changes = State.Changes(fit);
        StepSums.Cumulate<T, V>(
            team,
            State,
            new(OfStep == 0 ? State.Search(fit).Address : State.Step(fit).Address),
            State.Cumulative(fit)
        );
        InOnePass<T, V>(team, fit, State.Data.SegmentCount - segments);
        StepSums.OverStretches<T, V>(team, State, fit, State.Cumulative(fit), parts, segments, 0);
        for (int stretch = 0; stretch < HasColumn * State.Data.Stretches; stretch++)
        {
            for (int i = team.Member; i < segments; i += team.Lanes)
            {
                team.Store(
                    parts[stretch],
                    i,
                    V.MultiplyAdd(
                        team.Load(column, i),
                        team.Load(State.Spans(fit)[stretch], i),
                        team.Load(parts[stretch], i)
                    )
                );
            }
        }

        DoubleRows moves = StepSums.ByRow<T, V>(team, State, fit, parts);
        for (int i = team.Member; i < rows; i += team.Lanes)
        {
            V within = team.Load(moves[StepRows.Event], i);
            team.Store(
                changes[StepRows.Survived],
                i,
                ApplyHessian(team, curvatures, i, team.Load(moves[StepRows.Survived], i), ref within)
            );
            team.Store(changes[StepRows.Event], i, within);
        }

        for (int i = team.Member; i < (State.Data.Stretches > 2 ? rows : 0); i += team.Lanes)
        {
            team.Store(
                changes[StepRows.Condition],
                i,
                team.Load(curvatures[StepRows.Condition], i) * team.Load(moves[StepRows.Condition], i)
            );
        }
        team.Sync();
        StepSums.ToEnds<T, V>(team, State, fit, changes, segments, HasColumn, column);
        StepSums.OverRiskSets<T, V>(team, State, fit);
    }

    /// <summary>Turns the changes of a row's two sums into those of its two slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V ApplyHessian<T, V>(T team, DoubleRows curvatures, int row, V survived, ref V within)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V mixed = team.Load(curvatures[3], row);
        V first = V.MultiplyAdd(team.Load(curvatures[StepRows.Survived], row), survived, mixed * within);
        within = V.MultiplyAdd(team.Load(curvatures[StepRows.Event], row), within, mixed * survived);
        return first;
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void InOnePass<T, V>(T team, int fit, int segments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepRows data = State.Data;
        Doubles cumulative = State.Cumulative(fit);
        Doubles risks = State.Risk(fit);
        DoubleRows curvatures = State.Curvatures(fit);
        DoubleRows ends = new(State.Ends[fit], segments);
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V risk = team.Load(risks, i);
            V survived = StepSums.Survived(team, data, cumulative, i, risk, out V within);
            survived = ApplyHessian(team, curvatures, i, survived, ref within);
            StepSums.PutAtEnds(team, data, ends, i, risk, survived, within);
        }
    }
}

/// <summary>
/// After a product: the derivative of the segments' residuals along the same change, left at the start of the ends. Its
/// products with the columns of a working set, up to a place, make that place's row and column of the Hessian.
/// </summary>
internal struct StepResponseKernel : IKernel
{
    public required StepState State;
    public required DoubleRows Columns;

    /// <summary>For each fit, the columns behind its working set.</summary>
    public required IntRows Members;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int place = (int)team.Get(State.Orders[fit], StepSignal.Place);
        int segments = State.Data.SegmentCount;
        Doubles response = State.Ends[fit];
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V sum = 0;
            for (int stretch = 0; stretch < State.Data.Stretches; stretch++)
            {
                sum +=
                    StepSums.OfRow<T, V>(team, State, State.Changes(fit)[stretch], i)
                    * team.Load(State.Spans(fit)[stretch], i);
                sum +=
                    StepSums.OfRow<T, V>(team, State, State.Slopes(fit)[stretch], i)
                    * team.Load(State.Moves(fit)[stretch], i);
            }

            team.Store(response, i, sum);
        }

        for (int other = 0; other <= place; other++)
        {
            Doubles column = Columns[team.Get(Members[fit], other)];
            V sum = 0;
            for (int i = team.Member; i < segments; i += team.Lanes)
                sum = V.MultiplyAdd(team.Load(column, i), team.Load(response, i), sum);
            double cell = team.SumLanes(sum);
            if (team.Member == 0)
            {
                team.Set(Sets.Hessian(fit)[place], other, cell);
                team.Set(Sets.Hessian(fit)[other], place, cell);
            }
        }
    }
}
