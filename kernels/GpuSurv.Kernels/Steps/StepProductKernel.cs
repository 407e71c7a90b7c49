namespace GpuSurv.Kernels;

/// <summary>
/// The derivative of the gradient by the jumps, along a change of the jumps and perhaps of one coefficient. It is left
/// in the risk-set sums.
/// </summary>
[SkipLocalsInit]
internal struct StepProductKernel : IKernel
{
    public required StepArrays Arrays;

    /// <summary>Non-zero if the change of the jumps is the step, and zero if it is the search direction.</summary>
    public required int OfStep;

    /// <summary>1 to clear the step first, and otherwise 0.</summary>
    public int ClearsStep;

    /// <summary>1 if the coefficient of <see cref="Row"/> changes too, and otherwise 0.</summary>
    public int HasColumn;
    public HessianRow Row;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);

        bool onePass = OfStep == 0 && TakesOnePass(state.Data);
        int rows = onePass ? 0 : state.Data.RowCount;
        int segments = onePass ? 0 : state.Data.SegmentCount;
        int columnNumber = HasColumn == 0 ? 0 : Row.ColumnNumber<T, V>(team, state.Fit);
        Doubles column = Row.Columns[columnNumber];
        for (int k = team.Member; k < ClearsStep * Doubles.Pad(state.Data.NodeCount); k += team.Lanes)
            team.Store(state.Step, k, 0);
        team.Sync();

        var direction = new Doubles(OfStep == 0 ? state.Search.Address : state.Step.Address);
        StepSums.Cumulate<T, V>(team, state, direction, state.Cumulative);
        InOnePass<T, V>(team, state, state.Data.SegmentCount - segments);
        StepSums.OverStretches<T, V>(team, state, state.Cumulative, state.Moves, segments, adds: 0);
        AddColumn<T, V>(team, state, column, HasColumn * segments);
        DoubleRows moves = StepSums.ByRow<T, V>(team, state, state.Moves);
        ChangeSlopes<T, V>(team, state, moves, rows);
        team.Sync();
        StepSums.ToEnds<T, V>(team, state, state.Changes, segments, HasColumn, column);
        StepSums.OverRiskSets<T, V>(team, state);
    }

    /// <summary>
    /// Conjugate gradients need only the risk-set sums. Where a row is one segment of two stretches, one pass gives
    /// those and keeps nothing else.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static bool TakesOnePass(in StepRows data) => data.HasHistory == 0 && data.Stretches == 2;

    /// <summary>The product with the search direction, for rows that take one pass.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void MultiplySearch<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        team.Sync();
        StepSums.Cumulate<T, V>(team, state, state.Search, state.Cumulative);
        InOnePass<T, V>(team, state, state.Data.SegmentCount);
        StepSums.OverRiskSets<T, V>(team, state);
    }

    /// <summary>A unit of a coefficient moves each span by the span times the covariate.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddColumn<T, V>(T team, in StepState state, Doubles column, int segments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int stretch = 0; stretch < state.Data.Stretches; stretch++)
        {
            Doubles spans = state.Spans[stretch];
            Doubles moves = state.Moves[stretch];
            for (int i = team.Member; i < segments; i += team.Lanes)
            {
                V covariate = DesignOrder.Load<T, V>(team, state.Data, column, i);
                team.Store(moves, i, V.MultiplyAdd(covariate, team.Load(spans, i), team.Load(moves, i)));
            }
        }
    }

    /// <summary>From the changes of the rows' sums, those of their slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void ChangeSlopes<T, V>(T team, in StepState state, DoubleRows moves, int rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows curvatures = state.Curvatures;
        DoubleRows changes = state.Changes;
        for (int i = team.Member; i < rows; i += team.Lanes)
        {
            V survived = team.Load(moves[StepRows.Survived], i);
            V within = team.Load(moves[StepRows.Event], i);
            survived = ApplyHessian(team, curvatures, i, survived, ref within);
            team.Store(changes[StepRows.Survived], i, survived);
            team.Store(changes[StepRows.Event], i, within);
        }

        int conditioned = StepSums.Conditioned(state.Data, rows);
        for (int i = team.Member; i < conditioned; i += team.Lanes)
        {
            V change = team.Load(curvatures[StepRows.Condition], i) * team.Load(moves[StepRows.Condition], i);
            team.Store(changes[StepRows.Condition], i, change);
        }
    }

    /// <summary>Turns the changes of a row's two sums into those of its two slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V ApplyHessian<T, V>(T team, DoubleRows curvatures, int row, V survived, ref V within)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V mixed = team.Load(curvatures[StepState.Mixed], row);
        V first = V.MultiplyAdd(team.Load(curvatures[StepRows.Survived], row), survived, mixed * within);
        within = V.MultiplyAdd(team.Load(curvatures[StepRows.Event], row), within, mixed * survived);
        return first;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void InOnePass<T, V>(T team, in StepState state, int segments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepRows data = state.Data;
        Doubles cumulative = state.Cumulative;
        Doubles risks = state.Risk;
        DoubleRows curvatures = state.Curvatures;
        DoubleRows ends = state.Ends;
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V risk = team.Load(risks, i);
            V survived = StepSums.Survived(team, data, cumulative, i, risk, out V within);
            survived = ApplyHessian(team, curvatures, i, survived, ref within);
            StepSums.PutAtEnds(team, data, ends, i, risk, survived, within);
        }
    }
}
