using static GpuSurv.Kernels.NodeFrames;

namespace GpuSurv.Kernels;

/// <summary>
/// The E-step of the random-effects models. An item is a cell: one block of episodes at one node of the shared
/// variable, and lanes run over its own nodes. It gives the integral, the posterior's weights and moments, and each
/// episode's derivatives at each node. For the rule's nodes t and weights w, moved to u = c + S·t, the integral is
/// |S|·Σ w·φ(u)/φ(t)·exp Σ_episodes ℓ(u), with ℓ as <see cref="EpisodeKind"/> gives it.
/// </summary>
internal struct EffectKernel : IFloatKernel
{
    public const int Dimensions = 3;

    /// <summary>
    /// A strand is its two stretches' sums with no effect, then its effect's slope by each normal variable.
    /// </summary>
    public const int StrandSize = StrandSlopes + Dimensions;
    public const int StrandSlopes = 2;

    // These keep the square of exp(effect), and of its inverse, finite at the outermost nodes.
    private const double LargestEffect = 120;
    private const double LargestEffectInFloats = 30;

    // Where an episode's log-likelihood is below this the node has no weight, and its derivatives may overflow.
    private const double LeastLogLikelihood = -1e30;

    /// <summary>Each node's coordinates, then its log weight plus half its squared length.</summary>
    public required DoubleRows Rule;

    public required ClusterTables Data;
    public required Ints Kinds;
    public required Doubles Counts;

    /// <summary>The two numbers of each type's <see cref="TransformFamily"/>.</summary>
    public required Doubles Transforms;
    public NodeTable Table;
    public NodeFrames Frames;

    /// <summary>The cells to work on, counted from the wave's first.</summary>
    public Ints Cells;
    public double SharedLoading;

    private readonly int Nodes => Table.Nodes;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int cell = team.Get(Cells, item);
        int blockInWave = cell / Table.SharedNodes;
        int sharedNode = cell - blockInWave * Table.SharedNodes;
        int block = Table.FirstCluster * Data.Blocks + blockInWave;
        NodeTable table = Table.AtCell<T, V>(team, sharedNode);
        BlockTable rows = table.Block<T, V>(team, Data, block);
        Doubles frame = Frames.Cells[cell];
        Doubles moments = Frames.Moments[cell];
        V sharedEffect = SharedLoading * Frames.SharedValue<T, V>(team, blockInWave / Data.Blocks, sharedNode);

        PlaceNodes<T, V>(team, frame, rows);
        int endEpisode = team.Get(Data.EpisodeStarts, block + 1);
        for (int episode = team.Get(Data.EpisodeStarts, block); episode < endEpisode; episode++)
        {
            EpisodeTable own = table.Episode<T, V>(team, Data, block, episode);
            SumHazards(team, episode, rows, own, sharedEffect);
            AddLogLikelihood<T, V>(team, episode, rows.Weights, own);
        }

        double determinant = team.Get(frame, Entry(0, 0)) * team.Get(frame, Entry(1, 1)) * team.Get(frame, Entry(2, 2));
        double logSum = NodeWeights.Normalise<T, V>(team, rows.Weights, Nodes);
        if (team.Member == 0)
            team.Set(moments, LogIntegral, logSum + NodeWeights.Log<T, V>(team, determinant));
        WriteMoments<T, V>(team, rows.Weights, moments);
    }

    /// <summary>Writes log(w·φ(u)/φ(t)) and the normal variables u to the block's rows.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void PlaceNodes<T, V>(T team, Doubles frame, BlockTable rows)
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
            team.Store(rows.Weights, node, team.Load(Rule[Dimensions], node) - (u0 * u0 + u1 * u1 + u2 * u2) * 0.5);
            team.Store(rows.Variable(0), node, u0);
            team.Store(rows.Variable(1), node, u1);
            team.Store(rows.Variable(2), node, u2);
        }
    }

    /// <summary>The posterior means of the rule's coordinates t, and of their products.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void WriteMoments<T, V>(T team, Reals weights, Doubles moments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int a = 0; a < Data.Terms; a++)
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
    private readonly void SumHazards<T, V>(T team, int episode, BlockTable block, EpisodeTable rows, V sharedEffect)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = team.Get(Data.StrandStarts, episode);
        int end = team.Get(Data.StrandStarts, episode + 1);
        double largest = team.Precision == Precision.Floats ? LargestEffectInFloats : LargestEffect;
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = 0;
            V within = 0;
            for (int strand = first; strand < end; strand++)
            {
                Doubles values = Data.Strand(strand);
                V effect = sharedEffect;
                for (int term = 0; term < Data.Terms; term++)
                {
                    V variable = team.Load(block.Variable(term), node);
                    effect = V.MultiplyAdd(variable, team.Get(values, StrandSlopes + term), effect);
                }

                effect = Elementary.Min<V>(Elementary.Max<V>(effect, -largest), largest);
                V frailty = Elementary.Exp(effect);
                team.Store(rows.Frailty(strand - first), node, frailty);
                survived = V.MultiplyAdd(frailty, team.Get(values, 0), survived);
                within = V.MultiplyAdd(frailty, team.Get(values, 1), within);
            }

            team.Store(rows.FirstDerivative(0), node, survived);
            team.Store(rows.FirstDerivative(1), node, within);
        }
    }

    /// <summary>
    /// Adds ℓ = −G(A) + f(Δ) to the nodes' logs, and replaces A and D by its derivatives. Here a1 and a2 are G′ and G″
    /// at A, b1 and b2 the same at A + D, and f1 and f2 are f′ and f″ at Δ. So ∂Δ/∂A = b1 − a1, and ∂Δ/∂D = b1.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void AddLogLikelihood<T, V>(T team, int episode, Reals logs, EpisodeTable rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int kind = team.Get(Kinds, episode);
        int type = team.Get(Data.Types, episode);
        var family = new TransformFamily(team.Get(Transforms, 2 * type), team.Get(Transforms, 2 * type + 1));
        double count = team.Get(Counts, episode);

        // 1 for a count, whose f has the term −Δ, and 0 for a mean.
        double isCount = One.IfEqual(kind, EpisodeKind.Count, 1, 0).Value;
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = team.Load(rows.FirstDerivative(0), node);
            V term = -family.Value(survived, out V a1, out V a2);
            V increase = family.Increase(survived, a1, team.Load(rows.FirstDerivative(1), node), out V b1, out V b2);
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
            team.Store(rows.FirstDerivative(0), node, Elementary.Weigh(hasWeight, f1 * gap - a1));
            team.Store(rows.FirstDerivative(1), node, Elementary.Weigh(hasWeight, f1 * b1));
            V byFirstTwice = f2 * gap * gap + f1 * (b2 - a2) - a2;
            team.Store(rows.SecondDerivative(0, 0), node, Elementary.Weigh(hasWeight, byFirstTwice));
            team.Store(rows.SecondDerivative(0, 1), node, Elementary.Weigh(hasWeight, f2 * gap * b1 + f1 * b2));
            team.Store(rows.SecondDerivative(1, 1), node, Elementary.Weigh(hasWeight, f2 * b1 * b1 + f1 * b2));
        }
    }
}
