namespace GpuSurv.Kernels;

/// <summary>
/// Where the nodes lie. Each cell, and each cluster's shared variable, has a frame: a centre c and a lower triangular
/// scale S, which put the rule's node t at c + S·t. A cell is a block at one node of the shared variable.
/// </summary>
internal struct NodeFrames
{
    /// <summary>
    /// A frame is c and then S by rows. Moments are laid out alike: the means, and the mean products.
    /// </summary>
    public const int Size = LogIntegral + 1;

    /// <summary>The last of a cell's moments.</summary>
    public const int LogIntegral =
        EffectKernel.Dimensions + EffectKernel.Dimensions * (EffectKernel.Dimensions + 1) / 2;

    /// <summary>The frames of the wave's cells.</summary>
    public DoubleRows Cells;

    /// <summary>Those of its clusters' shared variables.</summary>
    public DoubleRows Shared;

    /// <summary>By cell of the wave: the posterior moments of the rule's coordinates t.</summary>
    public required DoubleRows Moments;

    /// <summary>The nodes of the shared variable's rule.</summary>
    public required Doubles SharedRule;

    /// <summary>The place of a triangle's entry in a frame, or in a cell's moments.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Entry(int row, int column) => EffectKernel.Dimensions + row * (row + 1) / 2 + column;

    /// <summary>The value of the shared variable at one of its nodes, for a cluster of the wave.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double SharedValue<T, V>(T team, int cluster, int node)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        team.Get(Shared[cluster], 0) + team.Get(Shared[cluster], Entry(0, 0)) * team.Get(SharedRule, node);
}

/// <summary>Puts frames back at the prior. An item is a run of them.</summary>
internal struct StandardFramesKernel : IKernel
{
    public required DoubleRows Frames;
    public required int Count;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int end = Math.Min(Count, (item + 1) * ClusterTables.RunLength);
        for (int frame = item * ClusterTables.RunLength + team.Member; frame < end; frame += team.Members)
        {
            for (int place = 0; place < NodeFrames.Size; place++)
                team.Set(Frames[frame], place, 0.0);
            for (int a = 0; a < EffectKernel.Dimensions; a++)
                team.Set(Frames[frame], NodeFrames.Entry(a, a), 1.0);
        }
    }
}
