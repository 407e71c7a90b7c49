namespace GpuSurv.Kernels;

/// <summary>
/// An episode's log-likelihood given the effects is −G(A) + f(Δ), where Δ = G(A + D) − G(A) for its two stretches' sums
/// A and D.
/// </summary>
internal static class EpisodeKind
{
    /// <summary>No event: f is absent.</summary>
    public const int Quiet = 0;

    /// <summary>A first event in the second stretch: f = log(1 − e^−Δ).</summary>
    public const int Interval = 1;

    /// <summary>n events in it: f = n log Δ − Δ.</summary>
    public const int Count = 2;

    /// <summary>f = log Δ, which turns the integral into the likelihood times the posterior mean of Δ.</summary>
    public const int Mean = 3;
}

/// <summary>
/// The E-step of the random-effects models. An item is a cell: one block of episodes at one node of the shared
/// variable, and lanes run over its own nodes. It gives the integral, the posterior's weights and moments, and each
/// episode's derivatives at each node.
/// </summary>
internal struct EffectKernel : IKernel
{
    public const int Dimensions = 3;

    /// <summary>
    /// A frame is a centre, a lower triangle by rows, and at <see cref="Offset"/> the shared intercept.
    /// </summary>
    public const int FrameSize = 10,
        Offset = 9;

    /// <summary>
    /// Moments are laid out as frames are: the rule's coordinates' means and mean products, and then this.
    /// </summary>
    public const int LogIntegral = 9;

    /// <summary>
    /// A strand is its two stretches' sums with no effect, then its effect's slope by each normal variable.
    /// </summary>
    public const int StrandSize = 2 + Dimensions;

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

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int cell = team.Get(Cells, item),
            block = FirstBlock + cell / SharedNodes,
            first = team.Get(EpisodeStarts, block),
            end = team.Get(EpisodeStarts, block + 1);
        var rows = new DoubleRows(
            Table[RowsBefore(block, first, team.Get(StrandStarts, first)) - FirstRow] + cell % SharedNodes * Nodes,
            Table.Stride
        );
        Doubles frame = Frames[cell],
            moments = Moments[cell];
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V t1 = team.Load(Rule[0], node),
                t2 = team.Load(Rule[1], node),
                t3 = team.Load(Rule[2], node);
            V u1 = t1 * team.Get(frame, 3) + team.Get(frame, 0);
            V u2 = t1 * team.Get(frame, 4) + t2 * team.Get(frame, 5) + team.Get(frame, 1);
            V u3 = t1 * team.Get(frame, 6) + t2 * team.Get(frame, 7) + t3 * team.Get(frame, 8) + team.Get(frame, 2);
            team.Store(rows[0], node, team.Load(Rule[Dimensions], node) - (u1 * u1 + u2 * u2 + u3 * u3) * 0.5);
            team.Store(rows[1], node, u1);
            team.Store(rows[2], node, u2);
            team.Store(rows[3], node, u3);
        }

        for (int episode = first; episode < end; episode++)
        {
            long row = RowsBefore(1, episode - first, team.Get(StrandStarts, episode) - team.Get(StrandStarts, first));
            Sums<T, V>(team, episode, rows, rows.From(row), team.Get(frame, Offset));
            Term<T, V>(team, episode, rows[0], rows.From(row));
        }

        double log =
            NodeWeights.Normalise<T, V>(team, rows[0], Nodes)
            + Elementary.Log(team.Get(frame, 3) * team.Get(frame, 5) * team.Get(frame, 8));
        if (team.Member == 0)
            team.Set(moments, LogIntegral, log);
        for (int a = 0; a < Terms; a++)
        {
            // The pass with b = −1 takes the mean.
            for (int b = -1; b <= a; b++)
            {
                V sum = 0;
                for (int node = team.Member; node < Nodes; node += team.Lanes)
                    sum +=
                        team.Load(rows[0], node)
                        * team.Load(Rule[a], node)
                        * V.IfLess(b, 0, 1, team.Load(Rule[Math.Max(b, 0)], node));
                double moment = team.SumLanes(sum);
                if (team.Member == 0)
                    team.Set(moments, b < 0 ? a : Dimensions + a * (a + 1) / 2 + b, moment);
            }
        }
    }

    /// <summary>Leaves A and D in the episode's first two rows.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Sums<T, V>(T team, int episode, DoubleRows block, DoubleRows rows, double offset)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = team.Get(StrandStarts, episode),
            end = team.Get(StrandStarts, episode + 1);
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = 0,
                within = 0;
            for (int strand = first; strand < end; strand++)
            {
                Doubles values = Strands[strand];
                V effect = offset;
                for (int term = 0; term < Terms; term++)
                    effect = V.MultiplyAdd(team.Load(block[1 + term], node), team.Get(values, 2 + term), effect);
                V factor = Elementary.Exp(Elementary.Min<V>(Elementary.Max<V>(effect, -LargestEffect), LargestEffect));
                team.Store(rows[EpisodeRows + strand - first], node, factor);
                survived = V.MultiplyAdd(factor, team.Get(values, 0), survived);
                within = V.MultiplyAdd(factor, team.Get(values, 1), within);
            }

            team.Store(rows[0], node, survived);
            team.Store(rows[1], node, within);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Term<T, V>(T team, int episode, Doubles logs, DoubleRows rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int kind = team.Get(Kinds, episode),
            type = team.Get(Types, episode);
        var family = new TransformFamily(team.Get(Transforms, 2 * type), team.Get(Transforms, 2 * type + 1));
        double count = team.Get(Counts, episode),
            exposed = One.IfEqual(kind, EpisodeKind.Count, 1, 0).Value;
        for (int node = team.Member; node < Nodes; node += team.Lanes)
        {
            V survived = team.Load(rows[0], node),
                term = -family.Value(survived, out V a1, out V a2),
                f1 = 0,
                f2 = 0;
            V increase = family.Increase(survived, a1, team.Load(rows[1], node), out V b1, out V b2);
            if (kind == EpisodeKind.Interval)
            {
                term += EventTerm.Of<V>(Observation.Interval, increase, out V slope, out V curvature);
                f1 = slope;
                f2 = curvature;
            }
            else if (kind != EpisodeKind.Quiet)
            {
                V inverse = 1 / increase;
                term += Elementary.Log(increase) * count - increase * exposed;
                f1 = inverse * count - exposed;
                f2 = -inverse * inverse * count;
            }

            // Where the term is this low the node has no weight, and its derivatives may overflow.
            V gap = b1 - a1,
                live = V.IfLess(-1e30, term, 1, 0);
            team.Store(logs, node, team.Load(logs, node) + term);
            team.Store(rows[0], node, Elementary.Weigh(live, f1 * gap - a1));
            team.Store(rows[1], node, Elementary.Weigh(live, f1 * b1));
            team.Store(rows[2], node, Elementary.Weigh(live, f2 * gap * gap + f1 * (b2 - a2) - a2));
            team.Store(rows[3], node, Elementary.Weigh(live, f2 * gap * b1 + f1 * b2));
            team.Store(rows[4], node, Elementary.Weigh(live, f2 * b1 * b1 + f1 * b2));
        }
    }
}
