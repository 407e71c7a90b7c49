namespace GpuSurv.Kernels;

/// <summary>
/// A wave of clusters at their nodes. Each block has rows of its own and then some for each episode. A row has a value
/// for every node, with the block's cells side by side, in the precision of the team that wrote it.
/// </summary>
internal struct NodeTable
{
    /// <summary>A block's rows: the posterior weights, the normal variables, and the shared variable.</summary>
    public const int BlockRows = 2 + EffectKernel.Dimensions;

    /// <summary>
    /// An episode's: the derivatives by A, D, A twice, A and D, and D twice. A row of exp(effect) follows for each
    /// strand.
    /// </summary>
    public const int EpisodeRows = 5;

    public required Doubles Start;

    /// <summary>Of a cell; padded.</summary>
    public required int Nodes;
    public required int SharedNodes;
    public int FirstCluster;
    public int Clusters;

    /// <summary>The rows of all earlier waves.</summary>
    public long FirstRow;

    /// <summary>By cluster of the wave: the shared variable's posterior, padded.</summary>
    public required DoubleRows SharedWeights;

    public readonly int Width => Nodes * SharedNodes;

    public static long RowsBefore(int block, int episode, int strand) =>
        (long)BlockRows * block + (long)EpisodeRows * episode + strand;

    /// <summary>The same table for a reader of one cell: each row begins with that cell's nodes.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly NodeTable AtCell<T, V>(T team, int cell)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => this with { Start = new OwnRows<T, V>(team, Nodes).Part(new(Start), cell).Room };

    /// <summary>The block is counted over all clusters.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly BlockTable Block<T, V>(T team, in ClusterTables data, int block)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int episode = team.Get(data.EpisodeStarts, block);
        return new(From(RowsBefore(block, episode, team.Get(data.StrandStarts, episode))));
    }

    [MethodImpl(AggressiveInlining)]
    public readonly EpisodeTable Episode<T, V>(T team, in ClusterTables data, int block, int episode)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => new(From(RowsBefore(block + 1, episode, team.Get(data.StrandStarts, episode))));

    [MethodImpl(AggressiveInlining)]
    private readonly DoubleRows From(long row) => new(Start + (row - FirstRow) * Width, Width);
}

/// <summary>One block's own rows.</summary>
internal readonly struct BlockTable(DoubleRows rows)
{
    /// <summary>After <see cref="PosteriorKernel"/>, the joint posterior times the cluster's weight.</summary>
    public Reals Weights => new(rows[0]);

    /// <summary>A standard normal variable. The shared one comes after <see cref="EffectKernel.Dimensions"/>.</summary>
    [MethodImpl(AggressiveInlining)]
    public Reals Variable(int variable) => new(rows[1 + variable]);
}

/// <summary>
/// One episode's rows: the derivatives of its log-likelihood given the effects, by the cumulative hazards A and D of
/// its stretches 0 and 1.
/// </summary>
internal readonly struct EpisodeTable(DoubleRows rows)
{
    [MethodImpl(AggressiveInlining)]
    public Reals FirstDerivative(int stretch) => new(rows[stretch]);

    [MethodImpl(AggressiveInlining)]
    public Reals SecondDerivative(int stretch, int other) => new(rows[2 + stretch + other]);

    /// <summary>exp(random effect) in a strand, which is counted from the episode's first.</summary>
    [MethodImpl(AggressiveInlining)]
    public Reals Frailty(int strand) => new(rows[NodeTable.EpisodeRows + strand]);
}
