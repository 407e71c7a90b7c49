namespace GpuSurv.Kernels;

/// <summary>target[i] = source[indices[i]] for each fit, which is an item.</summary>
internal struct GatherRowsKernel : IKernel
{
    public required DoubleRows Source;
    public required Ints Indices;
    public required DoubleRows Target;

    /// <summary>Not padded, so that the target's padding stays zero.</summary>
    public required int Length;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int i = team.Member; i < Length; i += team.Members)
            team.Set(Target[item], i, team.Get(Source[item], team.Get(Indices, i)));
    }
}
