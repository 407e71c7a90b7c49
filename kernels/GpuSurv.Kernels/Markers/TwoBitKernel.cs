using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>The precision in which a device multiplies genotypes.</summary>
internal interface IPrecision<T>
    where T : unmanaged, IPrecision<T>
{
    double Wide { get; }

    static abstract T Of(double value);

    static abstract T Count(int value);

    /// <summary>this + a·b.</summary>
    T Plus(T a, T b);
}

internal readonly struct InDoubles(double value) : IPrecision<InDoubles>
{
    private readonly double value = value;

    public double Wide => value;

    public static InDoubles Of(double value) => new(value);

    public static InDoubles Count(int value) => new(value);

    public InDoubles Plus(InDoubles a, InDoubles b) => new(value + a.value * b.value);
}

internal readonly struct InSingles(float value) : IPrecision<InSingles>
{
    private readonly float value = value;

    public double Wide => value;

    public static InSingles Of(double value) => new((float)value);

    public static InSingles Count(int value) => new(value);

    public InSingles Plus(InSingles a, InSingles b) => new(value + a.value * b.value);
}

/// <summary>
/// A <see cref="TwoBitProduct"/> on a device. An item is 64 markers by 4 lanes by one slab; each line of calls and its
/// vectors are staged through shared memory, and a thread keeps one marker. Sums pass into doubles after every line, so
/// rounding in floats does not build up.
/// </summary>
internal struct TwoBitKernel<T> : IDeviceKernel
    where T : unmanaged, IPrecision<T>
{
    public const long CostPerItem = 2L * TileMarkers * Lanes * TwoBitProduct.SlabSubjects;

    private const int TileMarkers = 64;
    private const int Lanes = 4;
    private const int LineInts = TwoBitProduct.LineBytes / 4;

    // One more than a line, so that neighbouring threads read different banks.
    private const int Pitch = LineInts + 1;

    public required TwoBitProduct Product;

    public readonly int Items => Tiles * (Product.Width / Lanes) * Product.Slabs;

    private readonly int Tiles => (Product.Markers + TileMarkers - 1) / TileMarkers;

    public readonly void Run(DeviceTeam team, int item)
    {
        ArrayView<int> calls = SharedMemory.Allocate<int>(TileMarkers * Pitch);
        ArrayView<T> vectors = SharedMemory.Allocate<T>(Lanes * TwoBitProduct.LineSubjects);
        int groups = Product.Width / Lanes;
        int lane = item % groups * Lanes;
        int first = item / groups % Tiles * TileMarkers;
        int slab = item / groups / Tiles;
        int markers = Math.Min(TileMarkers, Product.Markers - first);
        int end = Product.EndLine(slab);
        for (int line = TwoBitProduct.FirstLine(slab); line < end; line++)
        {
            for (int cell = team.Member; cell < markers * LineInts; cell += team.Members)
            {
                calls[cell / LineInts * Pitch + cell % LineInts] = team.Get(
                    Product.Calls[first + cell / LineInts],
                    line * LineInts + cell % LineInts
                );
            }
            for (int cell = team.Member; cell < Lanes * TwoBitProduct.LineSubjects; cell += team.Members)
            {
                Doubles vector = Product.Vectors[(lane + cell / TwoBitProduct.LineSubjects) % Product.VectorCount];
                vectors[cell] = T.Of(
                    team.Get(vector, line * TwoBitProduct.LineSubjects + cell % TwoBitProduct.LineSubjects)
                );
            }

            team.Sync();
            for (int marker = team.Member; marker < markers; marker += team.Members)
            {
                Sums a = default;
                Sums b = default;
                Sums c = default;
                Sums d = default;
                for (int i = 0; i < TwoBitProduct.LineSubjects; i++)
                {
                    // The nibbles of these constants are g and g² for the four codes.
                    int code = (calls[marker * Pitch + (i >> 4)] >> (2 * (i & 15))) & 3;
                    T g = T.Count((0x0102 >> (4 * code)) & 7);
                    T square = T.Count((0x0104 >> (4 * code)) & 7);
                    T gap = T.Count(code == 1 ? 1 : 0);
                    a = a.Plus(lane < Product.VectorCount ? g : square, gap, vectors[i]);
                    b = b.Plus(
                        lane + 1 < Product.VectorCount ? g : square,
                        gap,
                        vectors[TwoBitProduct.LineSubjects + i]
                    );
                    c = c.Plus(
                        lane + 2 < Product.VectorCount ? g : square,
                        gap,
                        vectors[2 * TwoBitProduct.LineSubjects + i]
                    );
                    d = d.Plus(
                        lane + 3 < Product.VectorCount ? g : square,
                        gap,
                        vectors[3 * TwoBitProduct.LineSubjects + i]
                    );
                }

                Doubles called = Product.Called(slab)[first + marker];
                Doubles missing = Product.Missing(slab)[first + marker];
                a.AddTo(team, called, missing, lane);
                b.AddTo(team, called, missing, lane + 1);
                c.AddTo(team, called, missing, lane + 2);
                d.AddTo(team, called, missing, lane + 3);
            }

            team.Sync();
        }
    }

    private readonly struct Sums(T called, T missing)
    {
        private readonly T called = called;
        private readonly T missing = missing;

        public Sums Plus(T g, T gap, T value) => new(called.Plus(g, value), missing.Plus(gap, value));

        public void AddTo(DeviceTeam team, Doubles calledSums, Doubles missingSums, int lane)
        {
            team.Set(calledSums, lane, team.Get(calledSums, lane) + called.Wide);
            team.Set(missingSums, lane, team.Get(missingSums, lane) + missing.Wide);
        }
    }
}
