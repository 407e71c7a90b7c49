namespace GpuSurv.Kernels;

/// <summary>X·input: an item is a tile of rows by fits.</summary>
internal struct MultiplyKernel<S> : IDeviceKernel, ITileOperands<S>
    where S : unmanaged, ILanes<S>, IScalar<S>
{
    public required MatrixProduct Product;

    public readonly int Items => DeviceTile.Count(Product.Matrix.RowCount) * DeviceTile.Count(Product.Fits.Count);

    public readonly bool LeftRunsAlongSum => false;

    public readonly int RightCount => Product.Fits.Count;

    public readonly void Run(DeviceTeam team, int item)
    {
        int tiles = DeviceTile.Count(Product.Matrix.RowCount);
        var whole = new Slabs
        {
            FirstRow = 0,
            EndRow = Product.Matrix.ColumnCount,
            Count = 1,
            Gathers = 0,
            Scratch = default,
        };
        DeviceTile<S>.Compute(
            team,
            this,
            item % tiles * DeviceTile.Side,
            item / tiles * DeviceTile.Side,
            whole,
            item,
            wanted: true
        );
    }

    public readonly S Left(DeviceTeam team, int a, int k) =>
        a < Product.Matrix.RowCount ? Product.Matrix.Get<S>(team, k, a) : 0;

    public readonly S Right(DeviceTeam team, int b, int k) =>
        b < Product.Fits.Count ? (S)team.Get(Product.Input[team.Get(Product.Fits.Fits, b)], k) : 0;

    public readonly void Write(DeviceTeam team, int a, int b, double value, bool first)
    {
        if (a < Product.Matrix.RowCount && b < Product.Fits.Count)
            team.Set(Product.Output[team.Get(Product.Fits.Fits, b)], a, value);
    }
}

/// <summary>X'·input, in tiles of columns by fits.</summary>
internal struct ProjectKernel<S> : ISlabKernel, ITileOperands<S>
    where S : unmanaged, ILanes<S>, IScalar<S>
{
    public required MatrixProduct Product;

    public Slabs Slabs { get; set; }

    public readonly int Tiles => DeviceTile.Count(Product.Matrix.ColumnCount) * DeviceTile.Count(Product.Fits.Count);

    public readonly bool LeftRunsAlongSum => true;

    public readonly int RightCount => Product.Fits.Count;

    public readonly void Run(DeviceTeam team, int item)
    {
        int tiles = DeviceTile.Count(Product.Matrix.ColumnCount);
        int tile = item / Slabs.PerTile;
        DeviceTile<S>.Compute(
            team,
            this,
            tile % tiles * DeviceTile.Side,
            tile / tiles * DeviceTile.Side,
            Slabs,
            item,
            wanted: true
        );
    }

    public readonly S Left(DeviceTeam team, int a, int k) =>
        a < Product.Matrix.ColumnCount ? Product.Matrix.Get<S>(team, a, k) : 0;

    public readonly S Right(DeviceTeam team, int b, int k) =>
        b < Product.Fits.Count ? (S)team.Get(Product.Input[team.Get(Product.Fits.Fits, b)], k) : 0;

    public readonly void Write(DeviceTeam team, int a, int b, double value, bool first)
    {
        if (a >= Product.Matrix.ColumnCount || b >= Product.Fits.Count)
            return;
        Doubles output = Product.Output[team.Get(Product.Fits.Fits, b)];
        team.Set(output, a, first ? value : team.Get(output, a) + value);
    }
}

/// <summary>New Hessian rows, in tiles of one fit's matrix.</summary>
internal struct GramKernel<S> : ISlabKernel
    where S : unmanaged, ILanes<S>, IScalar<S>
{
    public required GramProduct Product;

    public Slabs Slabs { get; set; }

    public readonly int Tiles => Product.Fits.Count * Across * Across;

    private readonly int Across => DeviceTile.Count(Product.LargestSet);

    public readonly void Run(DeviceTeam team, int item)
    {
        int tile = item / Slabs.PerTile;
        int fit = team.Get(Product.Fits.Fits, tile / (Across * Across));
        var operands = new Operands
        {
            Matrix = Product.Matrix,
            Set = Product.Sets.Parameters[fit],
            Factors = Product.FactorsOf(fit),
            Hessian = Product.Sets.Hessian(fit),
            Extras = Product.Extras,
            From = Math.Max(Product.Extras, team.Get(Product.Sets.Known, fit)),
            Size = team.Get(Product.Sets.Sizes, fit),
        };
        int firstA = tile % Across * DeviceTile.Side;
        int firstB = operands.From + tile / Across % Across * DeviceTile.Side;
        bool needed = firstB < operands.Size && firstA < Math.Min(operands.Size, firstB + DeviceTile.Side);
        DeviceTile<S>.Compute(team, operands, firstA, firstB, Slabs, item, needed);
    }

    private struct Operands : ITileOperands<S>
    {
        public Matrix Matrix;
        public DoubleRows Factors;
        public DoubleRows Hessian;
        public Ints Set;
        public int Extras;
        public int From;
        public int Size;

        public readonly bool LeftRunsAlongSum => true;

        public readonly int RightCount => Size;

        public readonly S Left(DeviceTeam team, int a, int k) =>
            a < Extras ? (S)team.Get(Factors[1 + a], k)
            : a < Size ? (S)team.Get(Factors[0], k) * Matrix.Get<S>(team, team.Get(Set, a), k)
            : 0;

        public readonly S Right(DeviceTeam team, int b, int k) =>
            b < Size ? Matrix.Get<S>(team, team.Get(Set, b), k) : 0;

        public readonly void Write(DeviceTeam team, int a, int b, double value, bool first)
        {
            if (b >= Size || a > b)
                return;
            double sum = first ? value : team.Get(Hessian[b], a) + value;
            team.Set(Hessian[b], a, sum);
            team.Set(Hessian[a], b, sum);
        }
    }
}
