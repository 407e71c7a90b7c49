namespace GpuSurv.Kernels;

/// <summary>
/// The E-step of the random-effects models. An item is a cell: one block of episodes at one node of the shared
/// variable, and lanes run over its own nodes. It gives the integral, the posterior's weights and moments, and each
/// episode's derivatives at each node. For the rule's nodes t and weights w, moved to u = c + S·t, the integral is
/// |S|·Σ w·φ(u)/φ(t)·exp Σ_episodes ℓ(u), with ℓ as <see cref="EpisodeKind"/> gives it.
/// </summary>
internal struct EffectKernel : IKernel
{
    public const int Dimensions = 3;

    /// <summary>A frame is the centre c, the lower triangle S by rows, and the shared effect.</summary>
    public const int FrameSize = SharedEffect + 1;
    public const int SharedEffect = Dimensions + Dimensions * (Dimensions + 1) / 2;

    /// <summary>
    /// Moments are laid out as frames are: the rule's coordinates' means and mean products, and then this.
    /// </summary>
    public const int LogIntegral = SharedEffect;

    /// <summary>
    /// A strand is its two stretches' sums with no effect, then its effect's slope by each normal variable.
    /// </summary>
    public const int StrandSize = StrandSlopes + Dimensions;
    public const int StrandSlopes = 2;

    /// <summary>
    /// A block's rows: the posterior weights, the normal variables, and one left for the shared variable.
    /// </summary>
    public const int BlockRows = 2 + Dimensions;

    /// <summary>
    /// An episode's: the derivatives by A, D, A twice, A and D, and D twice. A row of exp(effect) follows for each
    /// strand.
    /// </summary>
    public const int EpisodeRows = 5;

    // Keeps the square of exp(effect), and of its inverse, finite at the outermost nodes.
    private const double LargestEffect = 120;

    // Where an episode's log-likelihood is below this the node has no weight, and its derivatives may overflow.
    private const double LeastLogLikelihood = -1e30;

    /// <summary>Each node's coordinates, then its log weight plus half its squared length.</summary>
    public required DoubleRows Rule;

    /// <summary>Padded.</summary>
    public required int Nodes;
    public required int SharedNodes;

    /// <summary>The dimensions in use.</summary>
    public required int Terms;
    public required Ints EpisodeStarts;
    public required Ints StrandStarts;
    public required Ints Kinds;
    public required Ints Types;
    public required Doubles Counts;

    /// <summary>The two numbers of each type's <see cref="TransformFamily"/>.</summary>
    public required Doubles Transforms;
    public required DoubleRows Strands;

    /// <summary>The cells to work on. Like the next three arrays, they count from the wave's first block.</summary>
    public required Ints Cells;
    public required DoubleRows Frames;
    public required DoubleRows Moments;

    /// <summary>A block's cells lie side by side in its rows.</summary>
    public required DoubleRows Table;
    public int FirstBlock;
    public long FirstRow;

    public static long RowsBefore(int block, int episode, int strand) =>
        (long)BlockRows * block + (long)EpisodeRows * episode + strand;

    /// <summary>The place of a triangle's entry in a frame, or in a cell's moments.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int Entry(int row, int column) => Dimensions + row * (row + 1) / 2 + column;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int cell = team.Get(Cells, item);
        int block = FirstBlock + cell / SharedNodes;
        int firstEpisode = team.Get(EpisodeStarts, block);
        int endEpisode = team.Get(EpisodeStarts, block + 1);
        int firstStrand = team.Get(StrandStarts, firstEpisode);
        long firstRow = RowsBefore(block, firstEpisode, firstStrand) - FirstRow;
        var rows = new DoubleRows(Table[firstRow] + cell % SharedNodes * Nodes, Table.Stride);
        Doubles frame = Frames[cell];
        Doubles moments = Moments[cell];

        PlaceNodes<T, V>(team, frame, rows);
        for (int episode = firstEpisode; episode < endEpisode; episode++)
        {
            long row = RowsBefore(1, episode - firstEpisode, team.Get(StrandStarts, episode) - firstStrand);
            SumHazards<T, V>(team, episode, rows, rows.From(row), team.Get(frame, SharedEffect));
            AddLogLikelihood<T, V>(team, episode, rows[0], rows.From(row));
        }

        double determinant = team.Get(frame, Entry(0, 0)) * team.Get(frame, Entry(1, 1)) * team.Get(frame, Entry(2, 2));
        double logIntegral = NodeWeights.Normalise<T, V>(team, rows[0], Nodes) + Elementary.Log(determinant);
        if (team.Member == 0)
            team.Set(moments, LogIntegral, logIntegral);
        WriteMoments<T, V>(team, rows[0], moments);
    }

    /// <summary>Writes log(w·φ(u)/φ(t)) and the normal variables u to the block's rows.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void PlaceNodes<T, V>(T team, Doubles frame, DoubleRows rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V t0 = team.Load(Rule[0], node);
            V t1 = team.Load(Rule[1], node);
            V t2 = team.Load(Rule[2], node);
            V u0 = t0 * team.Get(frame, Entry(0, 0)) + team.Get(frame, 0);
            V u1 = t0 * team.Get(frame, Entry(1, 0)) + t1 * team.Get(frame, Entry(1, 1)) + team.Get(frame, 1);
            V u2 = t0 * team.Get(frame, Entry(2, 0)) + t1 * team.Get(frame, Entry(2, 1));
            u2 = u2 + t2 * team.Get(frame, Entry(2, 2)) + team.Get(frame, 2);
            team.Store(rows[0], node, team.Load(Rule[Dimensions], node) - (u0 * u0 + u1 * u1 + u2 * u2) * 0.5);
            team.Store(rows[1], node, u0);
            team.Store(rows[2], node, u1);
            team.Store(rows[3], node, u2);
        }
    }

    /// <summary>The posterior means of the rule's coordinates t, and of their products.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void WriteMoments<T, V>(T team, Doubles weights, Doubles moments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int a = 0; a < Terms; a++)
        {
            V sum = 0;
            for (int node = team.Member; node < Nodes; node += team.Lanes)
                sum += team.Load(weights, node) * team.Load(Rule[a], node);
            double mean = team.SumLanes(sum);
            if (team.Member == 0)
                team.Set(moments, a, mean);
            for (int b = 0; b <= a; b++)
            {
                V products = 0;
                for (int node = team.Member; node < Nodes; node += team.Lanes)
                    products += team.Load(weights, node) * team.Load(Rule[a], node) * team.Load(Rule[b], node);
                double meanProduct = team.SumLanes(products);
                if (team.Member == 0)
                    team.Set(moments, Entry(a, b), meanProduct);
            }
        }
    }

    /// <summary>Writes each strand's exp(effect), and leaves A and D in the episode's first two rows.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void SumHazards<T, V>(T team, int episode, DoubleRows block, DoubleRows rows, double sharedEffect)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = team.Get(StrandStarts, episode);
        int end = team.Get(StrandStarts, episode + 1);
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = 0;
            V within = 0;
            for (int strand = first; strand < end; strand++)
            {
                Doubles values = Strands[strand];
                V effect = sharedEffect;
                for (int term = 0; term < Terms; term++)
                {
                    V variable = team.Load(block[1 + term], node);
                    effect = V.MultiplyAdd(variable, team.Get(values, StrandSlopes + term), effect);
                }

                effect = Elementary.Min<V>(Elementary.Max<V>(effect, -LargestEffect), LargestEffect);
                V frailty = Elementary.Exp(effect);
                team.Store(rows[EpisodeRows + strand - first], node, frailty);
                survived = V.MultiplyAdd(frailty, team.Get(values, 0), survived);
                within = V.MultiplyAdd(frailty, team.Get(values, 1), within);
            }

            team.Store(rows[0], node, survived);
            team.Store(rows[1], node, within);
        }
    }

    /// <summary>
    /// Adds ℓ = −G(A) + f(Δ) to the nodes' logs, and replaces A and D by its derivatives. Here a1 and a2 are G′ and G″
    /// at A, b1 and b2 the same at A + D, and f1 and f2 are f′ and f″ at Δ. So ∂Δ/∂A = b1 − a1, and ∂Δ/∂D = b1.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddLogLikelihood<T, V>(T team, int episode, Doubles logs, DoubleRows rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int kind = team.Get(Kinds, episode);
        int type = team.Get(Types, episode);
        var family = new TransformFamily(team.Get(Transforms, 2 * type), team.Get(Transforms, 2 * type + 1));
        double count = team.Get(Counts, episode);

        // 1 for a count, whose f has the term −Δ, and 0 for a mean.
        double isCount = One.IfEqual(kind, EpisodeKind.Count, 1, 0).Value;
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = team.Load(rows[0], node);
            V term = -family.Value(survived, out V a1, out V a2);
            V increase = family.Increase(survived, a1, team.Load(rows[1], node), out V b1, out V b2);
            V f1 = 0;
            V f2 = 0;
            if (kind == EpisodeKind.Interval)
            {
                term += EventTerm.Of<V>(Observation.Interval, increase, out V slope, out V curvature);
                f1 = slope;
                f2 = curvature;
            }
            else if (kind != EpisodeKind.NoEvent)
            {
                V inverse = 1 / increase;
                term += Elementary.Log(increase) * count - increase * isCount;
                f1 = inverse * count - isCount;
                f2 = -inverse * inverse * count;
            }

            V gap = b1 - a1;
            V hasWeight = V.IfLess(LeastLogLikelihood, term, 1, 0);
            team.Store(logs, node, team.Load(logs, node) + term);
            team.Store(rows[0], node, Elementary.Weigh(hasWeight, f1 * gap - a1));
            team.Store(rows[1], node, Elementary.Weigh(hasWeight, f1 * b1));
            team.Store(rows[2], node, Elementary.Weigh(hasWeight, f2 * gap * gap + f1 * (b2 - a2) - a2));
            team.Store(rows[3], node, Elementary.Weigh(hasWeight, f2 * gap * b1 + f1 * b2));
            team.Store(rows[4], node, Elementary.Weigh(hasWeight, f2 * b1 * b1 + f1 * b2));
        }
    }
}
