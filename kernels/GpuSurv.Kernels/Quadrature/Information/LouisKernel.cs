namespace GpuSurv.Kernels;

/// <summary>
/// Sums the score and the Hessian of a wave of clusters. With ℓ a cluster's log-likelihood given its effects, the score
/// is E[∇ℓ] and the Hessian is E[∇²ℓ] + Cov[∇ℓ], over the posterior (Louis 1982). Both are summed by the baselines'
/// values, of which an episode touches only a few. Those are scattered, so a member has a chunk of clusters and sums of
/// its own, and there is no barrier. An item is a run of chunks.
/// </summary>
internal struct LouisKernel : IFloatKernel
{
    /// <summary>
    /// A warp: its members' sums are far apart, so more multiprocessors serve better than fuller ones.
    /// </summary>
    public const int ChunksPerItem = 32;

    public required InformationCoordinates Coordinates;
    public required InformationScratch Scratch;
    public required int Chunks;
    public ClusterTables Data;
    public NodeTable Table;

    /// <summary>The clusters in each of this wave's chunks, of which this launch takes a range.</summary>
    public int ChunkLength;
    public int FirstInChunk;
    public int EndInChunk;

    /// <summary>Over all clusters.</summary>
    public required Doubles ClusterWeights;

    /// <summary>Each chunk's gradient, and then the copies of the Hessian's parts.</summary>
    public required Doubles Sums;

    /// <summary>For each episode, the place among the sums and the side of the matrix that takes its terms.</summary>
    public required Ints EpisodeMatrices;

    /// <summary>The same for the terms of a whole block.</summary>
    public required Ints BlockMatrices;

    /// <summary>
    /// 1 if the covariance that links a cluster's baselines is not summed. Its scores are then written as
    /// <see cref="ScoreTable{T, V}.Export"/> does.
    /// </summary>
    public int Exports;

    /// <summary>Over all clusters: the entries of <see cref="Lists"/> that earlier ones of the wave may fill.</summary>
    public Ints ExportStarts;
    public Ints Lists;

    /// <summary>As many for each entry of the lists as the linking effects have nodes.</summary>
    public Doubles Exported;

    /// <summary>How many directions each cluster's score is wanted along.</summary>
    public int DirectionCount;

    /// <summary>By coordinate, then direction.</summary>
    public Doubles Directions;

    /// <summary>By cluster, then direction; weighted.</summary>
    public Doubles ScoresAlong;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int endChunk = Math.Min(Chunks, (item + 1) * ChunksPerItem);
        for (int chunk = item * ChunksPerItem + team.Member; chunk < endChunk; chunk += team.Members)
        {
            ConditionalDerivatives<T, V> conditional = Derivatives<T, V>(team, chunk);
            int end = Math.Min(Table.Clusters, chunk * ChunkLength + EndInChunk);
            for (int cluster = chunk * ChunkLength + FirstInChunk; cluster < end; cluster++)
                AddCluster(team, chunk, Table.FirstCluster + cluster, ref conditional);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly ConditionalDerivatives<T, V> Derivatives<T, V>(T team, int chunk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles values = Scratch.Values[chunk];
        Ints indices = Scratch.Indices[chunk];
        return new()
        {
            Team = team,
            Data = Data,
            Coordinates = Coordinates,
            Width = Table.Width,
            Scratch = values,
            Scores = new(team, values + Scratch.BlockScores, indices, Coordinates.Count, Table.Width),
            GradientValues = values + Scratch.MassGradients,
            GradientCoordinates = indices + Scratch.MassCoordinates,
            GradientStarts = indices + Scratch.MassStarts,
        };
    }

    /// <summary>A cluster's mean ∇ℓ at each node of the shared variable.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly ScoreTable<T, V> ClusterScores<T, V>(T team, int chunk)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles values = Scratch.Values[chunk] + Scratch.ClusterScores;
        Ints index = Scratch.Indices[chunk] + Scratch.ClusterIndex;
        return new(team, values, index, Coordinates.Count, Doubles.Pad(Table.SharedNodes));
    }

    [MethodImpl(AggressiveInlining)]
    private readonly HalfMatrix<T, V> Matrix<T, V>(T team, Ints matrices, int owner)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        new(team, Sums + team.Get(matrices, 2 * owner), team.Get(matrices, 2 * owner + 1), Coordinates.Places);

    /// <summary>
    /// Given the shared variable v the blocks are independent, so Cov[∇ℓ] = Σ_blocks E[Cov(∇ℓ | v)] + Cov(E[∇ℓ | v]).
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddCluster<T, V>(T team, int chunk, int cluster, ref ConditionalDerivatives<T, V> conditional)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        ScoreTable<T, V> scores = conditional.Scores;
        for (int inCluster = 0; inCluster < Data.Blocks; inCluster++)
        {
            int block = cluster * Data.Blocks + inCluster;
            BlockTable table = Table.Block<T, V>(team, Data, block);
            conditional.BeginBlock(inCluster, table);
            int end = team.Get(Data.EpisodeStarts, block + 1);
            for (int episode = team.Get(Data.EpisodeStarts, block); episode < end; episode++)
            {
                EpisodeTable own = Table.Episode<T, V>(team, Data, block, episode);
                conditional.AddEpisode(episode, own, Matrix<T, V>(team, EpisodeMatrices, episode));
            }

            HalfMatrix<T, V> hessian = Matrix<T, V>(team, BlockMatrices, block);
            conditional.EndBlock(hessian);
            CentreWithinCells(team, chunk, cluster, table.Weights, scores);
            if (Exports != 0 && Coordinates.SharedEffects == 0)
                Export(team, cluster, scores, table.Weights, Table.Width);
            else
                scores.AddProductsTo(hessian, table.Weights, conditional.Spare(0));
            scores.Clear();
        }

        if (Coordinates.SharedEffects != 0)
            AddCovarianceAcrossCells(team, cluster, ClusterScores<T, V>(team, chunk), conditional);
    }

    /// <summary>
    /// Takes each cell's mean off the block's scores, and adds it to the cluster's and to the gradient.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void CentreWithinCells<T, V>(
        T team,
        int chunk,
        int cluster,
        Reals weights,
        ScoreTable<T, V> scores
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        var rows = new OwnRows<T, V>(team, Table.Nodes);
        ScoreTable<T, V> clusterScores = ClusterScores<T, V>(team, chunk);
        Doubles shared = Table.SharedWeights[cluster - Table.FirstCluster];
        double clusterWeight = team.Get(ClusterWeights, cluster);
        int count = scores.Count;
        for (int place = 0; place < count; place++)
        {
            int coordinate = scores.CoordinateAt(place);
            double score = 0;
            for (int cell = 0; cell < Table.SharedNodes; cell++)
            {
                Reals values = rows.Part(scores.RowAt(place), cell);
                double sum = rows.Dot(rows.Part(weights, cell), values);
                double weight = team.Get(shared, cell) * clusterWeight;
                double mean = weight > 0 ? sum / weight : 0;
                score += sum;
                rows.Subtract(values, mean);
                if (Coordinates.SharedEffects == 0)
                    continue;
                Reals means = clusterScores.Row(coordinate);
                team.Set(means, cell, team.Get<One>(means, cell) + mean);
            }

            AddScore<T, V>(team, chunk, cluster, coordinate, score);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void AddScore<T, V>(T team, int chunk, int cluster, int coordinate, double score)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles gradient = Sums + (long)chunk * Coordinates.Count;
        team.Set(gradient, coordinate, team.Get(gradient, coordinate) + score);
        Doubles directions = Directions + (long)coordinate * DirectionCount;
        Doubles along = ScoresAlong + (long)cluster * DirectionCount;
        for (int direction = 0; direction < DirectionCount; direction++)
            team.Set(along, direction, team.Get(along, direction) + score * team.Get(directions, direction));
    }

    /// <summary>Adds Cov(E[∇ℓ | v]).</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddCovarianceAcrossCells<T, V>(
        T team,
        int cluster,
        ScoreTable<T, V> scores,
        in ConditionalDerivatives<T, V> conditional
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        var rows = new OwnRows<T, V>(team, Doubles.Pad(Table.SharedNodes));
        Doubles posterior = Table.SharedWeights[cluster - Table.FirstCluster];
        double clusterWeight = team.Get(ClusterWeights, cluster);
        Reals weights = conditional.Spare(1);
        for (int node = 0; node < Doubles.Pad(Table.SharedNodes); node += rows.Step)
            team.Store(weights, node, team.Load(posterior, node) * clusterWeight);
        int count = scores.Count;
        for (int place = 0; place < count; place++)
            rows.Subtract(scores.RowAt(place), rows.Dot(weights, scores.RowAt(place)) / clusterWeight);
        int lastBlock = (cluster + 1) * Data.Blocks - 1;
        if (Exports != 0)
            Export(team, cluster, scores, weights, Table.SharedNodes);
        else
            scores.AddProductsTo(Matrix<T, V>(team, BlockMatrices, lastBlock), weights, conditional.Spare(0));
        scores.Clear();
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void Export<T, V>(T team, int cluster, ScoreTable<T, V> scores, Reals weights, int nodes)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        long start = team.Get(ExportStarts, cluster);
        scores.Export(weights, nodes, Lists + start, Exported + start * nodes);
    }
}
