namespace GpuSurv.Kernels;

/// <summary>Sums from jumps to rows and back, each by one scan, so that no table of rows by jumps is ever built.</summary>
internal static class StepSums
{
    /// <summary>Each segment's risk times the sum of a vector over each of its stretches. The team must be in step.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void OverStretches<T, V>(T team, in StepState state, int fit, Doubles vector, DoubleRows parts)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles cumulative = state.Cumulative(fit), risk = state.Risk(fit);
        IntRows nodes = state.Data.Nodes;
        int first = Share<T, V>(team, state.Data.NodeCount, out int end), segments = state.Data.SegmentCount;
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
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V u = team.Load(risk, i), left = team.Gather(cumulative, nodes[StepRows.Left], i);
            team.Store(parts[StepRows.Survived], i, u * (left - team.Gather(cumulative, nodes[StepRows.Start], i)));
            team.Store(parts[StepRows.Event], i, u * (team.Gather(cumulative, nodes[StepRows.Right], i) - left));
        }

        for (int i = team.Member; i < (state.Data.Stretches > 2 ? segments : 0); i += team.Lanes)
        {
            V span = team.Gather(cumulative, nodes[StepRows.ConditionTo], i) - team.Gather(cumulative, nodes[StepRows.ConditionFrom], i);
            team.Store(parts[StepRows.Condition], i, team.Load(risk, i) * span);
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

    /// <summary>Puts risk times a row's value at the ends of each stretch. With a column, that times the stretch's slope is added to the value.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void ToEnds<T, V>(T team, in StepState state, int fit, DoubleRows values, int hasColumn, Doubles column)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int segments = state.Data.SegmentCount;
        var ends = new DoubleRows(state.Ends[fit], segments);
        Doubles risk = state.Risk(fit);
        DoubleRows slopes = state.Slopes(fit);
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V u = team.Load(risk, i), survived = OfRow<T, V>(team, state, values[StepRows.Survived], i), within = OfRow<T, V>(team, state, values[StepRows.Event], i);
            if (hasColumn != 0)
            {
                survived += team.Load(column, i) * OfRow<T, V>(team, state, slopes[StepRows.Survived], i);
                within += team.Load(column, i) * OfRow<T, V>(team, state, slopes[StepRows.Event], i);
            }

            team.Store(ends[StepRows.Start], i, -u * survived);
            team.Store(ends[StepRows.Left], i, u * (survived - within));
            team.Store(ends[StepRows.Right], i, u * within);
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

    /// <summary>For each jump, the sum of the values at the ends over the stretches that hold it. <see cref="At"/> reads it.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void OverRiskSets<T, V>(T team, in StepState state, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles ends = state.Ends[fit], sums = state.RiskSums[fit] + 1;
        Ints order = state.Data.EndOrder;

        // The scan starts from the last jump, where risk sets are small, so that the large early terms cannot swamp them.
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
