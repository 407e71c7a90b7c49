namespace GpuSurv.Kernels;

/// <summary>
/// Passes values between a stratum's segments and the rows of the design matrix, in which the strata are mixed. With
/// one stratum the two orders are the same, and nothing is copied.
/// </summary>
internal static class DesignOrder
{
    [MethodImpl(AggressiveInlining)]
    public static V Load<T, V>(T team, in StepRows data, Doubles byDesignRow, int segment)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        data.ReorderedCount == 0 ? team.Load(byDesignRow, segment) : team.Gather(byDesignRow, data.DesignRows, segment);

    /// <summary>Where to store values by segment that <see cref="Send"/> is to bring to an array.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Doubles Staging(in StepState state, Doubles byDesignRow) =>
        new(state.Data.ReorderedCount == 0 ? byDesignRow.Address : state.Ends.Start.Address);

    /// <summary>Each member reads only what it stored itself, so no barrier is needed.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Send<T, V>(T team, in StepState state, Doubles byDesignRow)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles staged = state.Ends.Start;
        Ints rows = state.Data.DesignRows;
        int count = state.Data.ReorderedCount;
        for (int i = team.Member; i < count; i += team.Members)
            team.Set(byDesignRow, team.Get(rows, i), team.Get(staged, i));
    }
}
