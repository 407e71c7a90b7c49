using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>
/// A <see cref="MarkerProduct"/> on a device. An item is 64 markers by 4 lanes by one slab. Each line's cells and
/// vectors are staged through shared memory, and a thread keeps one marker. Sums pass into doubles after every line, so
/// rounding in floats does not build up.
/// </summary>
internal struct MarkerKernel<S, TCells> : IDeviceKernel
    where S : unmanaged, ILanes<S>, IScalar<S>
    where TCells : struct, ICells
{
    public const long CostPerItem = (long)TileMarkers * Lanes * MarkerProduct.SlabSubjects;

    private const int TileMarkers = 64;
    private const int Lanes = 4;
    private const int LineSubjects = MarkerProduct.LineSubjects;
    private const int WordBits = 32;

    // So many words of each marker are staged at a time: a whole line of two-bit calls, or part of one of wider cells.
    private const int StagedWords = 16;

    // One more than those, so that neighbouring threads read different banks.
    private const int Pitch = StagedWords + 1;

    public required MarkerProduct Product;

    public readonly int Items => Tiles * (Product.Width / Lanes) * Product.Slabs;

    private static int WordSubjects => WordBits / TCells.Bits;

    private readonly int Tiles => (Product.Markers + TileMarkers - 1) / TileMarkers;

    public readonly void Run(DeviceTeam team, int item)
    {
        ArrayView<int> words = SharedMemory.Allocate<int>(TileMarkers * Pitch);
        ArrayView<S> vectors = SharedMemory.Allocate<S>(Lanes * LineSubjects);
        int groups = Product.Width / Lanes;
        int lane = item % groups * Lanes;
        int tileStart = item / groups % Tiles * TileMarkers;
        int tileEnd = Math.Min(Product.Markers, tileStart + TileMarkers);
        int slab = item / groups / Tiles;
        for (int line = MarkerProduct.FirstLine(slab); line < Product.EndLine(slab); line++)
        {
            StageVectors(team, vectors, line, lane);

            // A team that is smaller than the tile takes it in rounds.
            for (int first = tileStart; first < tileEnd; first += team.Members)
            {
                int markers = Math.Min(team.Members, tileEnd - first);
                Four called = default;
                Four missing = default;
                for (int subject = 0; subject < LineSubjects; subject += StagedWords * WordSubjects)
                {
                    StageWords(team, words, (line * LineSubjects + subject) / WordSubjects, first, markers);
                    team.Sync();
                    if (team.Member < markers)
                        AddStaged(words, team.Member, vectors, subject, lane, ref called, ref missing);
                    team.Sync();
                }

                if (team.Member >= markers)
                    continue;
                called.AddTo(team, Product.Called(slab)[first + team.Member] + lane);
                missing.AddTo(team, Product.Missing(slab)[first + team.Member] + lane);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void AddStaged(
        ArrayView<int> words,
        int marker,
        ArrayView<S> vectors,
        int subject,
        int lane,
        ref Four called,
        ref Four missing
    )
    {
        int linearLanes = Product.VectorCount - lane;
        for (int i = 0; i < StagedWords * WordSubjects; i++)
        {
            int word = words[marker * Pitch + i / WordSubjects] >> (TCells.Bits * (i % WordSubjects));
            int at = Lanes * (subject + i);
            Four terms = new(vectors[at], vectors[at + 1], vectors[at + 2], vectors[at + 3]);
            if (TCells.IsMissing(word))
                missing = missing.Plus(terms);
            else
                called = called.Plus(terms, TCells.Value<S>(word), linearLanes);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void StageWords(DeviceTeam team, ArrayView<int> words, int firstWord, int first, int markers)
    {
        for (int cell = team.Member; cell < markers * StagedWords; cell += team.Members)
        {
            int marker = cell / StagedWords;
            int place = cell % StagedWords;
            words[marker * Pitch + place] = team.Get(Product.Calls[first + marker], firstWord + place);
        }
    }

    /// <summary>A subject's lanes lie side by side.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly void StageVectors(DeviceTeam team, ArrayView<S> vectors, int line, int firstLane)
    {
        for (int lane = 0; lane < Lanes; lane++)
        {
            Doubles vector = Product.Vectors[(firstLane + lane) % Product.VectorCount];
            for (int subject = team.Member; subject < LineSubjects; subject += team.Members)
                vectors[Lanes * subject + lane] = team.Get(vector, line * LineSubjects + subject);
        }
    }

    /// <summary>A number for each lane.</summary>
    private readonly struct Four(S a, S b, S c, S d)
    {
        private readonly S a = a;
        private readonly S b = b;
        private readonly S c = c;
        private readonly S d = d;

        public Four Plus(Four terms) => new(a + terms.a, b + terms.b, c + terms.c, d + terms.d);

        /// <summary>
        /// Adds the terms times a value in the first so many lanes, and times its square in the rest.
        /// </summary>
        [MethodImpl(AggressiveInlining)]
        public Four Plus(Four terms, S value, int linearLanes)
        {
            S square = value * value;
            return new(
                S.MultiplyAdd(linearLanes > 0 ? value : square, terms.a, a),
                S.MultiplyAdd(linearLanes > 1 ? value : square, terms.b, b),
                S.MultiplyAdd(linearLanes > 2 ? value : square, terms.c, c),
                S.MultiplyAdd(linearLanes > 3 ? value : square, terms.d, d)
            );
        }

        [MethodImpl(AggressiveInlining)]
        public void AddTo(DeviceTeam team, Doubles sums)
        {
            team.Set(sums, 0, team.Get(sums, 0) + a.Value);
            team.Set(sums, 1, team.Get(sums, 1) + b.Value);
            team.Set(sums, 2, team.Get(sums, 2) + c.Value);
            team.Set(sums, 3, team.Get(sums, 3) + d.Value);
        }
    }
}
