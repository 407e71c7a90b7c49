namespace GpuSurv.Kernels;

/// <summary>
/// The products of markers, packed as some <see cref="ICells"/>, with some vectors. Each sum has a lane: Σ g·v for
/// every vector, then Σ g²·v for the first few. Beside each stands Σ v over the missing cells, with which the caller
/// imputes. Subjects are summed in slabs of a fixed size, so that no sum depends on the number of threads or on the
/// other markers.
/// </summary>
internal struct MarkerProduct
{
    /// <summary>
    /// The two-bit calls in 64 bytes. Vectors are zero from the last subject to a multiple of this, so any bits may
    /// stand there.
    /// </summary>
    public const int LineSubjects = 256;

    public const int LineBytes = LineSubjects / 4;

    /// <summary>
    /// Enough to outweigh a slab's own sums, and few enough that a large cohort has one for each thread.
    /// </summary>
    public const int SlabSubjects = 64 * LineSubjects;

    /// <summary>A row of whole lines for each marker.</summary>
    public required IntRows Calls;
    public required int Markers;
    public required int Subjects;
    public required DoubleRows Vectors;
    public required int VectorCount;

    /// <summary>How many of the first vectors are also multiplied by g².</summary>
    public required int Squared;

    /// <summary>Zeros at first; <see cref="OutputLength"/> long.</summary>
    public Doubles Output;

    /// <summary>The number of lanes, padded to whole 256-bit vectors.</summary>
    public readonly int Width => (VectorCount + Squared + 3) & -4;

    public readonly int Slabs => (Subjects + SlabSubjects - 1) / SlabSubjects;

    public readonly long OutputLength => 2L * Slabs * Markers * Width;

    public static int Lines(int subjects) => (subjects + LineSubjects - 1) / LineSubjects;

    /// <summary>A row of lanes for each marker.</summary>
    public readonly DoubleRows Called(int slab) => new(Output + 2L * slab * Markers * Width, Width);

    public readonly DoubleRows Missing(int slab) => Called(slab).From(Markers);

    public static int FirstLine(int slab) => slab * (SlabSubjects / LineSubjects);

    public readonly int EndLine(int slab) => Math.Min(Lines(Subjects), FirstLine(slab + 1));
}
