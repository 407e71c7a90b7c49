namespace GpuSurv.Kernels;

/// <summary>
/// The cumulative hazard exp(θ₀ + κ·log t) with κ = exp θ₁, where t is in units of a typical time. Over (a, b] it sums
/// to H(b)·{1 − exp(−κ·log(b/a))}, which keeps its precision however narrow the interval is.
/// </summary>
internal struct WeibullHazard : IHazard
{
    /// <summary>The gap of a stretch that starts at time 0. It is finite in floats too.</summary>
    public const double FromZero = 1e30;

    // A stretch's sum is staged with its first two derivatives.
    private const int Orders = 3;

    /// <summary>
    /// For each stretch, log b and then the gap log(b/a). For an exact time t the gap is −1/t, in the user's units.
    /// </summary>
    public required DoubleRows Times;

    /// <summary>A power of two that no chunk's length exceeds.</summary>
    public required int ChunkRows;

    public readonly bool MixesParameters => true;

    public readonly int StagedPerRow => Orders;

    [MethodImpl(AggressiveInlining)]
    public readonly void Prepare<T, V>(T team, Doubles parameters, Doubles constants, int k, double inFold)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        team.Set(constants, k, k == 0 ? team.Get(parameters, 0) : Elementary.Exp(team.Get(parameters, 1)));

    [MethodImpl(AggressiveInlining)]
    public readonly int Involved<T, V>(T team, int stretch, int row, out int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        end = 2;
        return 0;
    }

    /// <summary>Keeps the sum and its first two derivatives by θ₁. Differentiating by θ₀ changes nothing.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void Stage<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V shape = team.Get(constants, 1);
        V z = team.Load(Times[2 * stretch], row) * shape;
        V gap = team.Load(Times[2 * stretch + 1], row) * shape;
        V atEnd = Elementary.Exp(z + team.Get(constants, 0));

        // The stretch's share of H(b), and that share's derivative by θ₁. At an exact time both are κ/t.
        V share = V.IfLess(gap, 0, -gap, -Elementary.Expm1(-gap, out V shareBefore));
        V slope = V.IfLess(gap, 0, -gap, Elementary.Weigh(shareBefore, gap));
        V second = z * (z + 1) * share + slope * (2 * z + 1 - Elementary.Max<V>(gap, 0));
        team.Store(constants, Place(stretch, 0, row), atEnd * share);
        team.Store(constants, Place(stretch, 1, row), atEnd * (z * share + slope));
        team.Store(constants, Place(stretch, 2, row), atEnd * second);
    }

    [MethodImpl(AggressiveInlining)]
    public readonly V Value<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Load(constants, Place(stretch, 0, row));

    [MethodImpl(AggressiveInlining)]
    public readonly V First<T, V>(T team, Doubles constants, int stretch, int row, int k)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Load(constants, Place(stretch, k, row));

    [MethodImpl(AggressiveInlining)]
    public readonly V Second<T, V>(T team, Doubles constants, int stretch, int row, int k, int l)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Load(constants, Place(stretch, k + l, row));

    /// <summary>
    /// Among a chunk's constants, after θ₀ and κ. Its rows all differ modulo <see cref="ChunkRows"/>.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private readonly int Place(int stretch, int order, int row) =>
        Doubles.Padding + (Orders * stretch + order) * ChunkRows + (row & (ChunkRows - 1));
}
