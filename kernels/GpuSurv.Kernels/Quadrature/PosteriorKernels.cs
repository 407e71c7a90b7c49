namespace GpuSurv.Kernels;

/// <summary>
/// Turns a block's posterior within its cells into the joint one, and writes the log-likelihood's derivatives by the
/// rise of the baseline in each piece's two stretches. An item is a block of the wave.
/// </summary>
internal struct PosteriorKernel : IFloatKernel
{
    public required ClusterTables Data;
    public NodeTable Table;
    public NodeFrames Frames;

    /// <summary>Over all clusters.</summary>
    public required Doubles ClusterWeights;

    /// <summary>Two for each piece: exp(β'x)·E[exp(effect)·∂ℓ/∂A], and the same with D for A.</summary>
    public required Doubles Slopes;

    /// <summary>0 to leave the slopes out.</summary>
    public int WritesSlopes;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int block = Table.FirstCluster * Data.Blocks + item;
        BlockTable table = Table.Block<T, V>(team, Data, block);
        Join<T, V>(team, item / Data.Blocks, table);
        team.Sync();
        int end = WritesSlopes * team.Get(Data.EpisodeStarts, block + 1);
        for (int episode = team.Get(Data.EpisodeStarts, block) + team.Member; episode < end; episode += team.Members)
            WriteSlopes<T, V>(team, episode, table.Weights, Table.Episode<T, V>(team, Data, block, episode));
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void Join<T, V>(T team, int cluster, BlockTable table)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        var cells = new OwnRows<T, V>(team, Table.Nodes);
        double clusterWeight = team.Get(ClusterWeights, Table.FirstCluster + cluster);
        for (int cell = 0; cell < Table.SharedNodes; cell++)
        {
            V share = team.Get(Table.SharedWeights[cluster], cell) * clusterWeight;
            V value = Frames.SharedValue<T, V>(team, cluster, cell);
            Reals weights = cells.Part(table.Weights, cell);
            Reals variable = cells.Part(table.Variable(EffectKernel.Dimensions), cell);
            for (int node = team.Member; node < Table.Nodes; node += team.Lanes)
            {
                team.Store(weights, node, team.Load(weights, node) * share);
                team.Store(variable, node, value);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void WriteSlopes<T, V>(T team, int episode, Reals weights, EpisodeTable own)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        var rows = new OwnRows<T, V>(team, Table.Width);
        int first = team.Get(Data.StrandStarts, episode);
        int end = team.Get(Data.StrandStarts, episode + 1);
        for (int strand = first; strand < end; strand++)
        {
            double byFirstStretch = rows.Dot(weights, own.FirstDerivative(0), own.Frailty(strand - first));
            double bySecondStretch = rows.Dot(weights, own.FirstDerivative(1), own.Frailty(strand - first));
            int endPiece = team.Get(Data.PieceStarts, strand + 1);
            for (int piece = team.Get(Data.PieceStarts, strand); piece < endPiece; piece++)
            {
                double risk = team.Get(Data.Risks, piece);
                team.Set(Slopes, 2 * piece, risk * byFirstStretch);
                team.Set(Slopes, 2 * piece + 1, risk * bySecondStretch);
            }
        }
    }
}

/// <summary>
/// The weighted posterior means of some sums of the normal variables, and of their squares. An item is a block of the
/// wave.
/// </summary>
internal struct EffectMomentsKernel : IKernel
{
    /// <summary>A block's own, and the shared one.</summary>
    public const int Variables = EffectKernel.Dimensions + 1;

    public required ClusterTables Data;
    public NodeTable Table;

    /// <summary>How many sums each block has.</summary>
    public required int Effects;

    /// <summary>By block of a cluster, then sum: its loading on each variable.</summary>
    public required DoubleRows Loadings;

    /// <summary>By block over all clusters, then sum: the two means.</summary>
    public required DoubleRows Moments;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int block = Table.FirstCluster * Data.Blocks + item;
        BlockTable table = Table.Block<T, V>(team, Data, block);
        for (int effect = 0; effect < Effects; effect++)
        {
            Doubles loadings = Loadings[item % Data.Blocks * Effects + effect];
            V sum = 0;
            V squares = 0;
            for (int node = team.Member; node < Table.Width; node += team.Lanes)
            {
                V value = 0;
                for (int variable = 0; variable < Variables; variable++)
                    value += team.Load(table.Variable(variable), node) * team.Get(loadings, variable);
                V weighted = team.Load(table.Weights, node) * value;
                sum += weighted;
                squares += weighted * value;
            }

            double mean = team.SumLanes(sum);
            double meanSquare = team.SumLanes(squares);
            if (team.Member == 0)
            {
                team.Set(Moments[(long)block * Effects + effect], 0, mean);
                team.Set(Moments[(long)block * Effects + effect], 1, meanSquare);
            }
        }
    }
}
