namespace GpuSurv.Kernels;

/// <summary>An array of doubles in a back end's memory.</summary>
/// <param name="address">In bytes: a pointer on the CPU, an offset into the device's one buffer elsewhere.</param>
internal readonly struct Doubles(long address)
{
    /// <summary>
    /// Arrays are padded with zeros to a multiple of this, so that loops over lanes need no remainder.
    /// </summary>
    public const int Padding = 8;

    public readonly long Address = address;

    [MethodImpl(AggressiveInlining)]
    public static Doubles operator +(Doubles array, long count) => new(array.Address + count * sizeof(double));

    public static int Pad(int length) => (length + Padding - 1) & -Padding;
}

/// <summary>An array of 32-bit integers in a back end's memory.</summary>
internal readonly struct Ints(long address)
{
    public readonly long Address = address;

    public static Ints operator +(Ints array, long count) => new(array.Address + count * sizeof(int));
}

/// <summary>An array of floats in a back end's memory.</summary>
internal readonly struct Floats(long address)
{
    public readonly long Address = address;

    public static Floats operator +(Floats array, long count) => new(array.Address + count * sizeof(float));
}

/// <summary>
/// An array in the precision of the team that uses it, so that nothing is converted. It has room for doubles. Only a
/// team of the same precision can read what another wrote.
/// </summary>
internal readonly struct Reals(Doubles room)
{
    public readonly Doubles Room = room;
}

/// <summary>Arrays of doubles at equal distances, such as one for each fit or for each column.</summary>
internal readonly struct DoubleRows(Doubles start, long stride)
{
    public readonly Doubles Start = start;
    public readonly long Stride = stride;

    public Doubles this[long row] => Start + row * Stride;

    /// <summary>The rows from a given one on.</summary>
    public DoubleRows From(long row) => new(this[row], Stride);
}

/// <summary>Arrays of integers at equal distances.</summary>
internal readonly struct IntRows(Ints start, long stride)
{
    public readonly Ints Start = start;
    public readonly long Stride = stride;

    public Ints this[long row] => Start + row * Stride;
}

/// <summary>Arrays of floats at equal distances.</summary>
internal readonly struct FloatRows(Floats start, long stride)
{
    public readonly Floats Start = start;
    public readonly long Stride = stride;

    public Floats this[long row] => Start + row * Stride;
}

/// <summary>The arithmetic that a launch needs.</summary>
internal enum Precision
{
    Doubles,

    /// <summary>Floats will do, because doubles confirm the result. Only devices make use of that.</summary>
    Floats,
}

/// <summary>The fits of a batch that a launch works on; finished fits are left out.</summary>
internal readonly struct FitList(Ints fits, int count, Precision precision = Precision.Doubles)
{
    public readonly Ints Fits = fits;
    public readonly int Count = count;

    /// <summary>What all of them need of this launch.</summary>
    public readonly Precision Precision = precision;

    public FitList In(Precision other) => new(Fits, Count, other);
}
