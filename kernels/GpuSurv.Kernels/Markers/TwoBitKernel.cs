using ILGPU;

namespace GpuSurv.Kernels;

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

    private const int LineSubjects = TwoBitProduct.LineSubjects;

    // Their nibbles are g and g² for the four codes, lowest first.
    private const int CopiesByCode = 0x0102;
    private const int SquaresByCode = 0x0104;
    private const int MissingCode = 1;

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
            StageCalls(team, calls, line, first, markers);
            StageVectors(team, vectors, line, lane);
            team.Sync();
            for (int marker = team.Member; marker < markers; marker += team.Members)
            {
                Sums a = default;
                Sums b = default;
                Sums c = default;
                Sums d = default;
                for (int i = 0; i < LineSubjects; i++)
                {
                    // An int holds 16 calls.
                    int code = (calls[marker * Pitch + (i >> 4)] >> (2 * (i & 15))) & 3;
                    T copies = T.Count((CopiesByCode >> (4 * code)) & 7);
                    T square = T.Count((SquaresByCode >> (4 * code)) & 7);
                    T gap = T.Count(code == MissingCode ? 1 : 0);
                    int linear = Product.VectorCount;
                    a = a.Plus(lane < linear ? copies : square, gap, vectors[i]);
                    b = b.Plus(lane + 1 < linear ? copies : square, gap, vectors[LineSubjects + i]);
                    c = c.Plus(lane + 2 < linear ? copies : square, gap, vectors[2 * LineSubjects + i]);
                    d = d.Plus(lane + 3 < linear ? copies : square, gap, vectors[3 * LineSubjects + i]);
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

    [MethodImpl(AggressiveInlining)]
    private readonly void StageCalls(DeviceTeam team, ArrayView<int> calls, int line, int first, int markers)
    {
        for (int cell = team.Member; cell < markers * LineInts; cell += team.Members)
        {
            int marker = cell / LineInts;
            int place = cell % LineInts;
            calls[marker * Pitch + place] = team.Get(Product.Calls[first + marker], line * LineInts + place);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void StageVectors(DeviceTeam team, ArrayView<T> vectors, int line, int firstLane)
    {
        for (int cell = team.Member; cell < Lanes * LineSubjects; cell += team.Members)
        {
            Doubles vector = Product.Vectors[(firstLane + cell / LineSubjects) % Product.VectorCount];
            vectors[cell] = T.Of(team.Get(vector, line * LineSubjects + cell % LineSubjects));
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
