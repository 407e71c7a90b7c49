using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>How a marker's values are packed into integers, lowest bits first.</summary>
internal interface ICells
{
    /// <summary>The bits of one value.</summary>
    static abstract int Bits { get; }

    /// <summary>Whether the lowest bits stand for a missing value.</summary>
    static abstract bool IsMissing(int word);

    /// <summary>The value in the lowest bits, unless it is missing.</summary>
    static abstract S Value<S>(int word)
        where S : unmanaged, ILanes<S>, IScalar<S>;
}

/// <summary>
/// As in a PLINK bed file: 0 is two copies of the effect allele, 1 is missing, 2 is one and 3 is none.
/// </summary>
internal readonly struct TwoBitCells : ICells
{
    // A nibble for each code, lowest first.
    private const int CopiesByCode = 0x0102;

    public static int Bits => 2;

    public static bool IsMissing(int word) => (word & 3) == 1;

    public static S Value<S>(int word)
        where S : unmanaged, ILanes<S>, IScalar<S> => S.Of(CopiesByCode >> (4 * (word & 3)) & 3);
}

/// <summary>Whole numbers of steps. The largest is missing.</summary>
internal readonly struct DosageCells : ICells
{
    public static int Bits => 16;

    public static bool IsMissing(int word) => (word & ushort.MaxValue) == ushort.MaxValue;

    public static S Value<S>(int word)
        where S : unmanaged, ILanes<S>, IScalar<S> => S.Of(word & ushort.MaxValue);
}

/// <summary>Floats, of which none is missing.</summary>
internal readonly struct FloatCells : ICells
{
    public static int Bits => 32;

    public static bool IsMissing(int word) => false;

    public static S Value<S>(int word)
        where S : unmanaged, ILanes<S>, IScalar<S> => S.Of(Interop.IntAsFloat((uint)word));
}
