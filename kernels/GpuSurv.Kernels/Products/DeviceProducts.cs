using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>The operands of one tile of a product: output(a, b) = Σ over k of left(a, k)·right(b, k).</summary>
internal interface ITileOperands
{
    /// <summary>Whether the left operand is contiguous in k (else in a), which decides how threads share its loads.</summary>
    bool LeftRunsAlongSum { get; }

    /// <summary>Zero outside the operand.</summary>
    double Left(DeviceTeam team, int a, int k);

    double Right(DeviceTeam team, int b, int k);

    /// <summary>Ignores places outside the output.</summary>
    void Write(DeviceTeam team, int a, int b, double value);
}

/// <summary>One 32 × 32 tile of a product, staged through shared memory, with a 4 × 4 block in each thread's registers.</summary>
internal static class DeviceTile
{
    public const int Side = 32;

    /// <summary>The size of the group that a tile is meant for.</summary>
    public const int Threads = 64;

    private const int Depth = 16;

    // One more than the side, so that threads storing along k hit different banks.
    private const int Pitch = Side + 1;

    public static int Count(int length) => (length + Side - 1) / Side;

    public static void Compute<TOperands>(DeviceTeam team, TOperands operands, int firstA, int firstB, int from, int to)
        where TOperands : struct, ITileOperands
    {
        ArrayView<double> staged = SharedMemory.Allocate<double>(2 * Depth * Pitch);
        const int Right = Depth * Pitch;

        // The emulator's groups are smaller than a tile, so its threads take several turns.
        for (int turn = 0; turn < Threads; turn += team.Members)
        {
            int a = (turn + team.Member) & 7, b = (turn + team.Member) >> 3;
            Four sum0 = default, sum1 = default, sum2 = default, sum3 = default;
            for (int first = from; first < to; first += Depth)
            {
                for (int element = team.Member; element < Side * Depth; element += team.Members)
                {
                    int k = element & (Depth - 1), line = element / Depth;
                    staged[Right + k * Pitch + line] = first + k < to ? operands.Right(team, firstB + line, first + k) : 0;
                    if (!operands.LeftRunsAlongSum)
                    {
                        k = element / Side;
                        line = element & (Side - 1);
                    }

                    staged[k * Pitch + line] = first + k < to ? operands.Left(team, firstA + line, first + k) : 0;
                }

                team.Sync();
                for (int at = 0; at < Depth * Pitch; at += Pitch)
                {
                    var x = new Four(staged[at + a], staged[at + a + 8], staged[at + a + 16], staged[at + a + 24]);
                    sum0 = sum0.Plus(x, staged[Right + at + b]);
                    sum1 = sum1.Plus(x, staged[Right + at + b + 8]);
                    sum2 = sum2.Plus(x, staged[Right + at + b + 16]);
                    sum3 = sum3.Plus(x, staged[Right + at + b + 24]);
                }

                team.Sync();
            }

            sum0.Write(team, operands, firstA + a, firstB + b);
            sum1.Write(team, operands, firstA + a, firstB + b + 8);
            sum2.Write(team, operands, firstA + a, firstB + b + 16);
            sum3.Write(team, operands, firstA + a, firstB + b + 24);
        }
    }

    private readonly struct Four(double a, double b, double c, double d)
    {
        private readonly double a = a, b = b, c = c, d = d;

        public Four Plus(Four x, double y) => new(a + x.a * y, b + x.b * y, c + x.c * y, d + x.d * y);

        public void Write<TOperands>(DeviceTeam team, TOperands operands, int first, int other)
            where TOperands : struct, ITileOperands
        {
            operands.Write(team, first, other, a);
            operands.Write(team, first + 8, other, b);
            operands.Write(team, first + 16, other, c);
            operands.Write(team, first + 24, other, d);
        }
    }
}

/// <summary>X·input: an item is a tile of rows by fits.</summary>
internal struct MultiplyKernel : IDeviceKernel, ITileOperands
{
    public required MatrixProduct Product;

    public readonly int Items => DeviceTile.Count(Product.Matrix.RowCount) * DeviceTile.Count(Product.Fits.Count);

    public readonly bool LeftRunsAlongSum => false;

    public readonly void Run(DeviceTeam team, int item)
    {
        int tiles = DeviceTile.Count(Product.Matrix.RowCount);
        DeviceTile.Compute(team, this, item % tiles * DeviceTile.Side, item / tiles * DeviceTile.Side, 0, Product.Matrix.ColumnCount);
    }

    public readonly double Left(DeviceTeam team, int a, int k) => a < Product.Matrix.RowCount ? team.Get(Product.Matrix.Columns[k], a) : 0;

    public readonly double Right(DeviceTeam team, int b, int k) => b < Product.Fits.Count ? team.Get(Product.Input[team.Get(Product.Fits.Fits, b)], k) : 0;

    public readonly void Write(DeviceTeam team, int a, int b, double value)
    {
        if (a < Product.Matrix.RowCount && b < Product.Fits.Count)
            team.Set(Product.Output[team.Get(Product.Fits.Fits, b)], a, value);
    }
}

/// <summary>X'·input over a range of rows, added to the sum over earlier rows: an item is a tile of columns by fits.</summary>
internal struct ProjectKernel : IDeviceKernel, ITileOperands
{
    public required MatrixProduct Product;
    public required int FirstRow;
    public required int EndRow;

    public readonly int Items => DeviceTile.Count(Product.Matrix.ColumnCount) * DeviceTile.Count(Product.Fits.Count);

    public readonly bool LeftRunsAlongSum => true;

    public readonly void Run(DeviceTeam team, int item)
    {
        int tiles = DeviceTile.Count(Product.Matrix.ColumnCount);
        DeviceTile.Compute(team, this, item % tiles * DeviceTile.Side, item / tiles * DeviceTile.Side, FirstRow, EndRow);
    }

    public readonly double Left(DeviceTeam team, int a, int k) => a < Product.Matrix.ColumnCount ? team.Get(Product.Matrix.Columns[a], k) : 0;

    public readonly double Right(DeviceTeam team, int b, int k) => b < Product.Fits.Count ? team.Get(Product.Input[team.Get(Product.Fits.Fits, b)], k) : 0;

    public readonly void Write(DeviceTeam team, int a, int b, double value)
    {
        if (a >= Product.Matrix.ColumnCount || b >= Product.Fits.Count)
            return;
        Doubles output = Product.Output[team.Get(Product.Fits.Fits, b)];
        team.Set(output, a, FirstRow == 0 ? value : team.Get(output, a) + value);
    }
}

/// <summary>New Hessian rows over a range of data rows, added to the sum over earlier ones: an item is a tile of one fit's matrix.</summary>
internal struct GramKernel : IDeviceKernel
{
    public required GramProduct Product;
    public required int FirstRow;
    public required int EndRow;

    public readonly int Items => Product.Fits.Count * Tiles * Tiles;

    private readonly int Tiles => DeviceTile.Count(Product.LargestSet);

    public readonly void Run(DeviceTeam team, int item)
    {
        int fit = team.Get(Product.Fits.Fits, item / (Tiles * Tiles));
        var operands = new Operands
        {
            Columns = Product.Matrix.Columns,
            Set = Product.Sets.Parameters[fit],
            Factors = Product.FactorsOf(fit),
            Hessian = Product.Sets.Hessian(fit),
            Extras = Product.Extras,
            From = Math.Max(Product.Extras, team.Get(Product.Sets.Known, fit)),
            Size = team.Get(Product.Sets.Sizes, fit),
            FirstRow = FirstRow,
        };
        int firstA = item % Tiles * DeviceTile.Side, firstB = operands.From + item / Tiles % Tiles * DeviceTile.Side;
        bool needed = firstB < operands.Size && firstA < Math.Min(operands.Size, firstB + DeviceTile.Side);
        DeviceTile.Compute(team, operands, firstA, needed ? firstB : operands.Size, FirstRow, needed ? EndRow : FirstRow);
    }

    private struct Operands : ITileOperands
    {
        public DoubleRows Columns, Factors, Hessian;
        public Ints Set;
        public int Extras, From, Size, FirstRow;

        public readonly bool LeftRunsAlongSum => true;

        public readonly double Left(DeviceTeam team, int a, int k) =>
            a < Extras ? team.Get(Factors[1 + a], k) : a < Size ? team.Get(Factors[0], k) * team.Get(Columns[team.Get(Set, a)], k) : 0;

        public readonly double Right(DeviceTeam team, int b, int k) => b < Size ? team.Get(Columns[team.Get(Set, b)], k) : 0;

        public readonly void Write(DeviceTeam team, int a, int b, double value)
        {
            if (b >= Size || a > b)
                return;
            double sum = FirstRow == 0 ? value : team.Get(Hessian[b], a) + value;
            team.Set(Hessian[b], a, sum);
            team.Set(Hessian[a], b, sum);
        }
    }
}
