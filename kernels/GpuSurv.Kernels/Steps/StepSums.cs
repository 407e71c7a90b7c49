namespace GpuSurv.Kernels;

/// <summary>
/// Sums from jumps to rows and back, each by one scan, so that no table of rows by jumps is ever built.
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
        double before = team.SumBefore(sum, out _);
        for (int k = first; k < (team.Members == 1 ? 0 : end); k++)
            team.Set(cumulative, k, before + team.Get(cumulative, k));
        team.Sync();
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
        int fit,
        Doubles cumulative,
        DoubleRows parts,
        int segments,
        int adds
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles risk = state.Risk(fit);
        StepRows data = state.Data;
        IntRows nodes = data.Nodes;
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

        for (int i = team.Member; i < (state.Data.Stretches > 2 ? segments : 0); i += team.Lanes)
        {
            V span =
                team.Gather(cumulative, nodes[StepRows.ConditionTo], i)
                - team.Gather(cumulative, nodes[StepRows.ConditionFrom], i);
            span *= team.Load(risk, i);
            if (adds != 0)
                span += team.Load(parts[StepRows.Condition], i);
            team.Store(parts[StepRows.Condition], i, span);
        }
    }

    /// <summary>The sums of the segments' parts by row.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static DoubleRows ByRow<T, V>(T team, in StepState state, int fit, DoubleRows parts)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows totals = state.Totals(fit);
        team.Sync();
        for (int stretch = 0; stretch < (state.Data.HasHistory == 0 ? 0 : state.Data.Stretches); stretch++)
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
        bool split = state.Data.HasHistory != 0;
        return new(new(split ? totals.Start.Address : parts.Start.Address), split ? totals.Stride : parts.Stride);
    }

    /// <summary>The value of a segment's row.</summary>
    [MethodImpl(AggressiveInlining)]
    public static V OfRow<T, V>(T team, in StepState state, Doubles values, int segment)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        state.Data.HasHistory == 0 ? team.Load(values, segment) : team.Gather(values, state.Data.RowOfSegment, segment);

    /// <summary>
    /// Puts risk times a row's value at the ends of each stretch. With a column, that times the stretch's slope is
    /// added to the value.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ToEnds<T, V>(
        T team,
        in StepState state,
        int fit,
        DoubleRows values,
        int segments,
        int hasColumn,
        Doubles column
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepRows data = state.Data;
        var ends = new DoubleRows(state.Ends[fit], data.SegmentCount);
        Doubles risk = state.Risk(fit);
        DoubleRows slopes = state.Slopes(fit);
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V u = team.Load(risk, i);
            V survived = OfRow<T, V>(team, state, values[StepRows.Survived], i);
            V within = OfRow<T, V>(team, state, values[StepRows.Event], i);
            if (hasColumn != 0)
            {
                survived += team.Load(column, i) * OfRow<T, V>(team, state, slopes[StepRows.Survived], i);
                within += team.Load(column, i) * OfRow<T, V>(team, state, slopes[StepRows.Event], i);
            }

            PutAtEnds(team, data, ends, i, u, survived, within);
        }

        for (int i = team.Member; i < (state.Data.Stretches > 2 ? segments : 0); i += team.Lanes)
        {
            V value = OfRow<T, V>(team, state, values[StepRows.Condition], i);
            if (hasColumn != 0)
                value += team.Load(column, i) * OfRow<T, V>(team, state, slopes[StepRows.Condition], i);
            team.Store(ends[StepRows.ConditionFrom], i, -value * team.Load(risk, i));
            team.Store(ends[StepRows.ConditionTo], i, value * team.Load(risk, i));
        }
    }

    /// <summary>
    /// For each jump, the sum of the values at the ends over the stretches that hold it. <see cref="At"/> reads it.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void OverRiskSets<T, V>(T team, in StepState state, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles ends = state.Ends[fit];
        Doubles sums = state.RiskSums[fit] + 1;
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

        double before = team.SumBefore(sum, out _);
        for (int e = first; e < (team.Members == 1 ? 0 : end); e++)
            team.Set(sums, e, before + team.Get(sums, e));
        team.Sync();
    }

    [MethodImpl(AggressiveInlining)]
    public static double At<T, V>(T team, in StepState state, int fit, int jump)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(state.RiskSums[fit], team.Get(state.Data.EndsFrom, jump));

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
}
