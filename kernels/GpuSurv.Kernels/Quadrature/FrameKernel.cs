using static GpuSurv.Kernels.NodeFrames;

namespace GpuSurv.Kernels;

/// <summary>
/// Follows <see cref="EffectKernel"/>. It moves frames until they match the posterior's mean and covariance (Naylor and
/// Smith 1982), and takes the outer integral of each cluster whose cells have settled. An item is a run of clusters.
/// </summary>
internal struct FrameKernel : IKernel
{
    // A frame that is off by less than this, in posterior standard deviations, loses next to no accuracy.
    private const double Settled = 0.06;

    // A posterior that falls between the nodes seems to have no spread, so one move shrinks a variance by this factor
    // at most.
    private const double LeastVariance = 0.1;

    // A mean beyond this share of the outermost node says only that the posterior lies further out. The frame then
    // travels, and its variance grows so that it gets there in a few moves.
    private const double EdgeShare = 0.8;
    private const double LeastVarianceAtEdge = 1.5;

    public required NodeTable Table;
    public required NodeFrames Frames;
    public required int Blocks;
    public required int Terms;
    public required double OutermostNode;
    public required Doubles SharedRuleWeights;

    /// <summary>By cell of the wave: on entry, 1 if it was just integrated; on exit, 1 if it must be again.</summary>
    public required Ints Pending;

    /// <summary>1 if every cell was just integrated, whatever <see cref="Pending"/> holds.</summary>
    public int IsFirstPass;

    /// <summary>0 to leave the frames where they are.</summary>
    public int Adapts;

    /// <summary>Over all clusters.</summary>
    public required Doubles LogIntegrals;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int end = Math.Min(Table.Clusters, (item + 1) * ClusterTables.RunLength);
        int cells = Blocks * Table.SharedNodes;
        for (int cluster = item * ClusterTables.RunLength + team.Member; cluster < end; cluster += team.Members)
        {
            if (!SettlesNow<T, V>(team, cluster * cells, cells))
                continue;
            double logIntegral = CombineCells<T, V>(team, cluster);
            team.Set(LogIntegrals, Table.FirstCluster + cluster, logIntegral);

            // A shared variable moves only once its cells have settled, and then all of them are pending again.
            bool mayMove = Adapts != 0 && Table.SharedNodes > 1 && IsFinite(logIntegral);
            if (!mayMove || !AdaptShared<T, V>(team, cluster))
                continue;
            for (int cell = 0; cell < cells; cell++)
                team.Set(Pending, cluster * cells + cell, 1);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static bool IsFinite(double value) => One.IfLess(Math.Abs(value), double.PositiveInfinity, 1, 0).Value != 0;

    /// <summary>Adapts a cluster's pending cells. True if there were some, and none had to move.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly bool SettlesNow<T, V>(T team, int firstCell, int cells)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int integrated = 0;
        int moved = 0;
        for (int cell = firstCell; cell < firstCell + cells; cell++)
        {
            if (IsFirstPass == 0 && team.Get(Pending, cell) == 0)
                continue;
            Doubles moments = Frames.Moments[cell];
            bool mayMove = Adapts != 0 && IsFinite(team.Get(moments, LogIntegral));
            int moves = mayMove && Move<T, V>(team, Frames.Cells[cell], moments, Terms) ? 1 : 0;
            team.Set(Pending, cell, moves);
            integrated++;
            moved += moves;
        }

        return integrated > 0 && moved == 0;
    }

    /// <summary>
    /// A cluster's log integral over the shared variable, whose posterior it writes. For the rule's nodes t and weights
    /// w, moved to v = centre + scale·t, the integral is scale·Σ w·φ(v)/φ(t)·Π_blocks (the cell's integral).
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly double CombineCells<T, V>(T team, int cluster)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int nodes = Table.SharedNodes;
        DoubleRows moments = Frames.Moments.From(cluster * Blocks * nodes);
        Doubles posterior = Table.SharedWeights[cluster];
        if (nodes == 1)
        {
            team.Set(posterior, 0, 1.0);
            return team.Get(moments[0], LogIntegral);
        }

        double largest = double.MinValue;
        for (int node = 0; node < nodes; node++)
        {
            double t = team.Get(Frames.SharedRule, node);
            double v = Frames.SharedValue<T, V>(team, cluster, node);
            double log = (t * t - v * v) / 2;
            for (int block = 0; block < Blocks; block++)
                log += team.Get(moments[block * nodes + node], LogIntegral);
            team.Set(posterior, node, log);
            largest = Scalar.Max(largest, log);
        }

        double sum = 0;
        for (int node = 0; node < nodes; node++)
        {
            double weight = team.Get(SharedRuleWeights, node) * Elementary.Exp(team.Get(posterior, node) - largest);
            team.Set(posterior, node, weight);
            sum += weight;
        }

        for (int node = 0; node < nodes; node++)
            team.Set(posterior, node, team.Get(posterior, node) / sum);
        return largest + Elementary.Log(sum * team.Get(Frames.Shared[cluster], Entry(0, 0)));
    }

    /// <summary>Moves a cluster's shared variable, and says whether it had to. Its cells' centres follow.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly bool AdaptShared<T, V>(T team, int cluster)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double mean = 0;
        double meanSquare = 0;
        for (int node = 0; node < Table.SharedNodes; node++)
        {
            double t = team.Get(Frames.SharedRule, node);
            double weight = team.Get(Table.SharedWeights[cluster], node);
            mean += weight * t;
            meanSquare += weight * t * t;
        }

        // The cells' own means and products have been used, so their places are free.
        Doubles moments = Frames.Moments[cluster * Blocks * Table.SharedNodes];
        team.Set(moments, 0, mean);
        team.Set(moments, Entry(0, 0), meanSquare);
        Doubles frame = Frames.Shared[cluster];
        double oldCentre = team.Get(frame, 0);
        double oldScale = team.Get(frame, Entry(0, 0));
        if (!Move<T, V>(team, frame, moments, 1))
            return false;
        for (int block = cluster * Blocks; block < (cluster + 1) * Blocks; block++)
        {
            for (int term = 0; term < Terms; term++)
                InterpolateCentres<T, V>(team, cluster, block * Table.SharedNodes, term, oldCentre, oldScale);
        }

        return true;
    }

    /// <summary>
    /// Carries one coordinate of a block's centres from the shared variable's old nodes to its new ones, along straight
    /// lines.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void InterpolateCentres<T, V>(
        T team,
        int cluster,
        int firstCell,
        int term,
        double oldCentre,
        double oldScale
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int nodes = Table.SharedNodes;
        Doubles rule = Frames.SharedRule;
        DoubleRows centres = Frames.Cells.From(firstCell);
        DoubleRows oldCentres = Frames.Moments.From(firstCell);
        for (int node = 0; node < nodes; node++)
            team.Set(oldCentres[node], term, team.Get(centres[node], term));
        int left = 0;
        for (int node = 0; node < nodes; node++)
        {
            double t = (Frames.SharedValue<T, V>(team, cluster, node) - oldCentre) / oldScale;
            while (left < nodes - 2 && team.Get(rule, left + 1) < t)
                left++;
            double share = (t - team.Get(rule, left)) / (team.Get(rule, left + 1) - team.Get(rule, left));
            double before = team.Get(oldCentres[left], term);
            team.Set(centres[node], term, before + share * (team.Get(oldCentres[left + 1], term) - before));
        }
    }

    /// <summary>
    /// If t has the posterior mean m and covariance RR', the frame that matches has the centre c + S·m and the scale
    /// S·R. False if the frame is near enough already.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly bool Move<T, V>(T team, Doubles frame, Doubles moments, int dimensions)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        if (Factorise<T, V>(team, moments, dimensions) <= Settled)
            return false;
        for (int a = 0; a < dimensions; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                team.Set(frame, a, team.Get(frame, a) + team.Get(frame, Entry(a, b)) * team.Get(moments, b));
                double product = 0;
                for (int c = b; c <= a; c++)
                    product += team.Get(frame, Entry(a, c)) * team.Get(moments, Entry(c, b));
                team.Set(frame, Entry(a, b), product);
            }
        }

        return true;
    }

    /// <summary>
    /// Replaces the mean products by the Cholesky factor R, and returns how far m and R are from zero and the identity.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly double Factorise<T, V>(T team, Doubles moments, int dimensions)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double distance = 0;
        for (int a = 0; a < dimensions; a++)
        {
            double mean = team.Get(moments, a);
            double leastVariance = Math.Abs(mean) > EdgeShare * OutermostNode ? LeastVarianceAtEdge : LeastVariance;
            for (int b = 0; b <= a; b++)
            {
                double rest = team.Get(moments, Entry(a, b)) - mean * team.Get(moments, b);
                for (int c = 0; c < b; c++)
                    rest -= team.Get(moments, Entry(a, c)) * team.Get(moments, Entry(b, c));
                double root =
                    b < a ? rest / team.Get(moments, Entry(b, b)) : Math.Sqrt(Scalar.Max(rest, leastVariance));
                team.Set(moments, Entry(a, b), root);
                distance = Scalar.Max(distance, Math.Abs(b < a ? root : root - 1));
            }

            distance = Scalar.Max(distance, Math.Abs(mean));
        }

        return distance;
    }
}
