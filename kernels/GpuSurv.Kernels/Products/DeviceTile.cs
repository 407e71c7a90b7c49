using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>The operands of one tile of a product: output(a, b) = Σ over k of left(a, k)·right(b, k).</summary>
internal interface ITileOperands<S>
    where S : unmanaged, ILanes<S>, IScalar<S>
{
    /// <summary>
    /// Whether the left operand is contiguous in k (else in a), which decides how threads share its loads.
    /// </summary>
    bool LeftRunsAlongSum { get; }

    /// <summary>The right operand ends before this b.</summary>
    int RightCount { get; }

    /// <summary>Zero outside the operand.</summary>
    S Left(DeviceTeam team, int a, int k);

    S Right(DeviceTeam team, int b, int k);

    /// <summary>
    /// Ignores places outside the output. The first value replaces what is there, and later ones add to it.
    /// </summary>
    void Write(DeviceTeam team, int a, int b, double value, bool first);
}

/// <summary>
/// Some slabs of a long sum. One slab's tiles go straight to the output. Several are summed side by side into scratch
/// memory, so that few tiles still fill a device, and a second launch adds them to the output in order: the result is
/// the same either way.
/// </summary>
internal struct Slabs
{
    public const int Rows = 2048;

    public required int FirstRow;
    public required int EndRow;
    public required int Count;

    /// <summary>
    /// Non-zero in the second launch, which has an item for each tile. The first has one for each tile of each slab.
    /// </summary>
    public required int Gathers;
    public required Doubles Scratch;

    public readonly int PerTile => Gathers == 0 ? Count : 1;
}

/// <summary>A product that sums over the rows of the data.</summary>
internal interface ISlabKernel : IDeviceKernel
{
    int Tiles { get; }

    Slabs Slabs { get; set; }
}

/// <summary>The shape of a product's tiles.</summary>
internal static class DeviceTile
{
    public const int Side = 32;

    public const int Cells = Side * Side;

    /// <summary>The size of the group that a tile is meant for.</summary>
    public const int Threads = 64;

    public static int Count(int length) => (length + Side - 1) / Side;
}

/// <summary>
/// One tile of a product, staged through shared memory, with a 4 × 4 block in each thread's registers. Slabs are added
/// up in doubles, so rounding in floats does not grow with the data.
/// </summary>
internal static class DeviceTile<S>
    where S : unmanaged, ILanes<S>, IScalar<S>
{
    private const int Side = DeviceTile.Side;
    private const int Cells = DeviceTile.Cells;
    private const int Depth = 16;

    // One more than the side, so that threads storing along k hit different banks.
    private const int Pitch = Side + 1;

    /// <summary>An item's part of the tile at a given corner; none if the tile is not wanted.</summary>
    public static void Compute<TOperands>(
        DeviceTeam team,
        TOperands operands,
        int firstA,
        int firstB,
        Slabs slabs,
        int item,
        bool wanted
    )
        where TOperands : struct, ITileOperands<S>
    {
        int from = slabs.FirstRow + item % slabs.PerTile * Slabs.Rows;
        bool sums = wanted && slabs.Gathers == 0;
        int end = slabs.Count == 1 ? slabs.EndRow : Math.Min(slabs.EndRow, from + Slabs.Rows);
        int to = sums ? end : from;
        var output = new Output<TOperands>(
            operands,
            firstA,
            firstB,
            slabs.Scratch + (long)item * Cells,
            from,
            sums ? slabs.Count : 0
        );
        Multiply(team, operands, firstA, firstB, from, to, output);
        for (int cell = team.Member; cell < (wanted && slabs.Gathers != 0 ? Cells : 0); cell += team.Members)
        {
            for (int slab = 0; slab < slabs.Count; slab++)
            {
                operands.Write(
                    team,
                    firstA + cell % Side,
                    firstB + cell / Side,
                    team.Get(slabs.Scratch + ((long)item * slabs.Count + slab) * Cells, cell),
                    from + slab == 0
                );
            }
        }
    }

    private static void Multiply<TOperands>(
        DeviceTeam team,
        TOperands operands,
        int firstA,
        int firstB,
        int from,
        int to,
        Output<TOperands> output
    )
        where TOperands : struct, ITileOperands<S>
    {
        ArrayView<S> staged = SharedMemory.Allocate<S>(2 * Depth * Pitch);
        const int Right = Depth * Pitch;

        // A tile with few fits, or at a Hessian's edge, needs only the first of each thread's four columns.
        bool isNarrow = operands.RightCount - firstB <= Side / 4;

        // The emulator's groups are smaller than a tile, so its threads take several turns.
        for (int turn = 0; turn < DeviceTile.Threads; turn += team.Members)
        {
            int a = (turn + team.Member) & 7;
            int b = (turn + team.Member) >> 3;
            Four sum0 = default;
            Four sum1 = default;
            Four sum2 = default;
            Four sum3 = default;
            for (int first = from; first < to; first += Depth)
            {
                for (int element = team.Member; element < Side * Depth; element += team.Members)
                {
                    int k = element & (Depth - 1);
                    int line = element / Depth;
                    staged[Right + k * Pitch + line] =
                        first + k < to ? operands.Right(team, firstB + line, first + k) : 0;
                    if (!operands.LeftRunsAlongSum)
                    {
                        k = element / Side;
                        line = element & (Side - 1);
                    }

                    staged[k * Pitch + line] = first + k < to ? operands.Left(team, firstA + line, first + k) : 0;
                }

                team.Sync();
                if (isNarrow)
                {
                    for (int at = 0; at < Depth * Pitch; at += Pitch)
                        sum0 = sum0.Plus(Four.At(staged, at + a), staged[Right + at + b]);
                }
                else
                {
                    for (int at = 0; at < Depth * Pitch; at += Pitch)
                    {
                        Four x = Four.At(staged, at + a);
                        sum0 = sum0.Plus(x, staged[Right + at + b]);
                        sum1 = sum1.Plus(x, staged[Right + at + b + 8]);
                        sum2 = sum2.Plus(x, staged[Right + at + b + 16]);
                        sum3 = sum3.Plus(x, staged[Right + at + b + 24]);
                    }
                }

                team.Sync();
            }

            sum0.Write(team, output, a, b);
            sum1.Write(team, output, a, b + 8);
            sum2.Write(team, output, a, b + 16);
            sum3.Write(team, output, a, b + 24);
        }
    }

    private readonly struct Output<TOperands>(
        TOperands operands,
        int firstA,
        int firstB,
        Doubles scratch,
        int from,
        int slabs
    )
        where TOperands : struct, ITileOperands<S>
    {
        public void Write(DeviceTeam team, int a, int b, S value)
        {
            if (slabs == 1)
                operands.Write(team, firstA + a, firstB + b, value.Value, from == 0);
            if (slabs > 1)
                team.Set(scratch, b * Side + a, value.Value);
        }
    }

    private readonly struct Four(S a, S b, S c, S d)
    {
        private readonly S a = a;
        private readonly S b = b;
        private readonly S c = c;
        private readonly S d = d;

        public static Four At(ArrayView<S> staged, int first) =>
            new(staged[first], staged[first + 8], staged[first + 16], staged[first + 24]);

        public Four Plus(Four x, S y) => new(a + x.a * y, b + x.b * y, c + x.c * y, d + x.d * y);

        public void Write<TOperands>(DeviceTeam team, Output<TOperands> output, int first, int other)
            where TOperands : struct, ITileOperands<S>
        {
            output.Write(team, first, other, a);
            output.Write(team, first + 8, other, b);
            output.Write(team, first + 16, other, c);
            output.Write(team, first + 24, other, d);
        }
    }
}
