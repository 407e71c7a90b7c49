namespace GpuSurv.Kernels;

/// <summary>
/// Sums from jumps to rows and back, each by one scan, so that no table of rows by jumps is ever built. Here and in the
/// kernels, work that a case does not need is a loop of length zero, so that every member reaches every barrier.
/// </summary>
internal static class StepSums
{
    /// <summary>The running sums of a vector over the jumps. The team must be in step.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Cumulate<T, V>(T team, in StepState state, Doubles vector, Doubles cumulative)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = Share<T, V>(team, state.Data.NodeCount, out int end);
        double sum = 0;
        for (int k = first; k < end; k++)
        {
            sum += team.Get(vector, k);
            team.Set(cumulative, k, sum);
        }

        // Adding the offset last keeps Λ exactly level across jumps of zero, also from one member's share to the next.
        AddEarlierShares<T, V>(team, cumulative, first, end, sum);
    }

    /// <summary>
    /// From the running sums: a segment's risk times the sum over the stretch that it survived, and over the one with
    /// its event.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static V Survived<T, V>(T team, in StepRows data, Doubles cumulative, int segment, V risk, out V within)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V left = team.Gather(cumulative, data.Nodes[StepRows.Left], segment);
        within = risk * (team.Gather(cumulative, data.Nodes[StepRows.Right], segment) - left);
        if (data.StartsLate != 0)
            left -= team.Gather(cumulative, data.Nodes[StepRows.Start], segment);
        return risk * left;
    }

    /// <summary>Puts a segment's values for those two stretches at their ends.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void PutAtEnds<T, V>(
        T team,
        in StepRows data,
        DoubleRows ends,
        int segment,
        V risk,
        V survived,
        V within
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        if (data.StartsLate != 0)
        {
            // The two ends of an empty stretch would cancel only to rounding, which a high risk makes large. So they
            // are left out.
            V empty = team.Load(data.EmptyStretch, segment);
            survived = V.IfEqual(empty, StepRows.Survived, 0, survived);
            within = V.IfEqual(empty, StepRows.Event, 0, within);
            team.Store(ends[StepRows.Start], segment, -risk * survived);
        }

        team.Store(ends[StepRows.Left], segment, risk * (survived - within));
        team.Store(ends[StepRows.Right], segment, risk * within);
    }

    /// <summary>
    /// For so many segments, the risk times the vector's sum over each stretch, from its running sums; added to the
    /// parts if so asked.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void OverStretches<T, V>(
        T team,
        in StepState state,
        Doubles cumulative,
        DoubleRows parts,
        int segments,
        int adds
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles risk = state.Risk;
        StepRows data = state.Data;
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V survived = Survived(team, data, cumulative, i, team.Load(risk, i), out V within);
            if (adds != 0)
            {
                survived += team.Load(parts[StepRows.Survived], i);
                within += team.Load(parts[StepRows.Event], i);
            }

            team.Store(parts[StepRows.Survived], i, survived);
            team.Store(parts[StepRows.Event], i, within);
        }

        int conditioned = Conditioned(data, segments);
        for (int i = team.Member; i < conditioned; i += team.Lanes)
        {
            V span =
                team.Gather(cumulative, data.Nodes[StepRows.ConditionTo], i)
                - team.Gather(cumulative, data.Nodes[StepRows.ConditionFrom], i);
            span *= team.Load(risk, i);
            if (adds != 0)
                span += team.Load(parts[StepRows.Condition], i);
            team.Store(parts[StepRows.Condition], i, span);
        }
    }

    /// <summary>A count of rows or segments if they have the stretch of a condition, and otherwise 0.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Conditioned(in StepRows data, int count) => data.Stretches > StepRows.Condition ? count : 0;

    /// <summary>The sums of the segments' parts by row: the parts themselves, if each row is one segment.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static DoubleRows ByRow<T, V>(T team, in StepState state, DoubleRows parts)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows totals = state.Totals;
        bool split = state.Data.HasHistory != 0;
        int stretches = split ? state.Data.Stretches : 0;
        team.Sync();
        for (int stretch = 0; stretch < stretches; stretch++)
        {
            for (int i = team.Member; i < state.Data.RowCount; i += team.Members)
            {
                double sum = 0;
                int end = team.Get(state.Data.FirstSegment, i + 1);
                for (int segment = team.Get(state.Data.FirstSegment, i); segment < end; segment++)
                    sum += team.Get(parts[stretch], segment);
                team.Set(totals[stretch], i, sum);
            }
        }

        team.Sync();
        return new(new(split ? totals.Start.Address : parts.Start.Address), split ? totals.Stride : parts.Stride);
    }

    /// <summary>The value of a segment's row.</summary>
    [MethodImpl(AggressiveInlining)]
    public static V OfRow<T, V>(T team, in StepRows data, Doubles values, int segment)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        data.HasHistory == 0 ? team.Load(values, segment) : team.Gather(values, data.RowOfSegment, segment);

    /// <summary>
    /// Puts risk times a row's value at the ends of each stretch. With a column of the design, that times the stretch's
    /// slope is added to the value.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ToEnds<T, V>(
        T team,
        in StepState state,
        DoubleRows values,
        int segments,
        int hasColumn,
        Doubles column
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepRows data = state.Data;
        DoubleRows ends = state.Ends;
        Doubles risks = state.Risk;
        DoubleRows slopes = state.Slopes;
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V risk = team.Load(risks, i);
            V survived = OfRow<T, V>(team, data, values[StepRows.Survived], i);
            V within = OfRow<T, V>(team, data, values[StepRows.Event], i);
            if (hasColumn != 0)
            {
                V covariate = DesignOrder.Load<T, V>(team, data, column, i);
                survived += covariate * OfRow<T, V>(team, data, slopes[StepRows.Survived], i);
                within += covariate * OfRow<T, V>(team, data, slopes[StepRows.Event], i);
            }

            PutAtEnds(team, data, ends, i, risk, survived, within);
        }

        int conditioned = Conditioned(data, segments);
        for (int i = team.Member; i < conditioned; i += team.Lanes)
        {
            V value = OfRow<T, V>(team, data, values[StepRows.Condition], i);
            if (hasColumn != 0)
            {
                V covariate = DesignOrder.Load<T, V>(team, data, column, i);
                value += covariate * OfRow<T, V>(team, data, slopes[StepRows.Condition], i);
            }

            team.Store(ends[StepRows.ConditionFrom], i, -value * team.Load(risks, i));
            team.Store(ends[StepRows.ConditionTo], i, value * team.Load(risks, i));
        }
    }

    /// <summary>
    /// For each jump, the sum of the values at the ends over the stretches that hold it. <see cref="At"/> reads it.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void OverRiskSets<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles ends = state.Ends.Start;
        Doubles sums = state.RiskSums + 1;
        Ints order = state.Data.EndOrder;

        // The scan starts from the last jump, where risk sets are small, so that the large early terms cannot swamp
        // them.
        team.Sync();
        int first = Share<T, V>(team, state.Data.EndCount, out int end);
        double sum = 0;
        for (int e = first; e < end; e++)
        {
            sum += team.Get(ends, team.Get(order, e));
            team.Set(sums, e, sum);
        }

        AddEarlierShares<T, V>(team, sums, first, end, sum);
    }

    [MethodImpl(AggressiveInlining)]
    public static double At<T, V>(T team, in StepState state, int jump)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(state.RiskSums, team.Get(state.Data.EndsFrom, jump));

    /// <summary>This member's run of consecutive places.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Share<T, V>(T team, int count, out int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int length = (count + team.Members - 1) / team.Members;
        end = Math.Min(count, (team.Member + 1) * length);
        return team.Member * length;
    }

    /// <summary>Turns running sums over each member's share, which has a given total, into those over all.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddEarlierShares<T, V>(T team, Doubles sums, int first, int end, double total)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double before = team.SumBefore(total, out _);
        int stop = team.Members == 1 ? 0 : end;
        for (int k = first; k < stop; k++)
            team.Set(sums, k, before + team.Get(sums, k));
        team.Sync();
    }
}
