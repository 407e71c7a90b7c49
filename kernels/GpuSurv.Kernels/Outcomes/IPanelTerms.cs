using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>How a vector unit multiplies four subjects' values by their digits in some lanes of a panel.</summary>
internal unsafe interface IPanelTerms<V>
    where V : struct
{
    /// <summary>The lanes that one vector serves.</summary>
    static abstract int Lanes { get; }

    /// <summary>Of one subject's value: 1 for a call and 2 for a dosage. A total has four times as many.</summary>
    static abstract int ValueBytes { get; }

    static abstract V Digits(byte* digits);

    /// <summary>Four values, repeated for each lane.</summary>
    static abstract V Values(byte* values);

    /// <summary>Adds the products to running sums, whose layout is the implementation's own.</summary>
    static abstract V Add(V sums, V values, V digits);

    /// <summary>Adds running sums to each lane's total.</summary>
    static abstract void Flush(V sums, byte* totals);
}

/// <summary>The running sums are two 16-bit numbers a lane.</summary>
internal readonly unsafe struct CallTerms512 : IPanelTerms<Vector512<short>>
{
    public static int Lanes => Vector512<int>.Count;

    public static int ValueBytes => sizeof(byte);

    [MethodImpl(AggressiveInlining)]
    public static Vector512<short> Digits(byte* digits) => Vector512.Load((short*)digits);

    [MethodImpl(AggressiveInlining)]
    public static Vector512<short> Values(byte* values) => Vector512.Create(*(int*)values).AsInt16();

    [MethodImpl(AggressiveInlining)]
    public static Vector512<short> Add(Vector512<short> sums, Vector512<short> values, Vector512<short> digits) =>
        sums + Avx512BW.MultiplyAddAdjacent(values.AsByte(), digits.AsSByte());

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector512<short> sums, byte* totals) =>
        (Vector512.Load((int*)totals) + Avx512BW.MultiplyAddAdjacent(sums, Vector512<short>.One)).Store((int*)totals);
}

/// <summary>The running sums are two 32-bit numbers a lane.</summary>
internal readonly unsafe struct DosageTerms512 : IPanelTerms<Vector512<int>>
{
    public static int Lanes => Vector512<long>.Count;

    public static int ValueBytes => sizeof(short);

    [MethodImpl(AggressiveInlining)]
    public static Vector512<int> Digits(byte* digits) =>
        Avx512BW.ConvertToVector512Int16(Vector256.Load((sbyte*)digits)).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector512<int> Values(byte* values) => Vector512.Create(*(long*)values).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector512<int> Add(Vector512<int> sums, Vector512<int> values, Vector512<int> digits) =>
        sums + Avx512BW.MultiplyAddAdjacent(values.AsInt16(), digits.AsInt16());

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector512<int> sums, byte* totals)
    {
        Vector512<long> pairs = sums.AsInt64();
        (Vector512.Load((long*)totals) + (pairs >> 32) + (pairs << 32 >> 32)).Store((long*)totals);
    }
}

/// <summary>As <see cref="CallTerms512"/>, for AVX2.</summary>
internal readonly unsafe struct CallTerms256 : IPanelTerms<Vector256<short>>
{
    public static int Lanes => Vector256<int>.Count;

    public static int ValueBytes => sizeof(byte);

    [MethodImpl(AggressiveInlining)]
    public static Vector256<short> Digits(byte* digits) => Vector256.Load((short*)digits);

    [MethodImpl(AggressiveInlining)]
    public static Vector256<short> Values(byte* values) => Vector256.Create(*(int*)values).AsInt16();

    [MethodImpl(AggressiveInlining)]
    public static Vector256<short> Add(Vector256<short> sums, Vector256<short> values, Vector256<short> digits) =>
        sums + Avx2.MultiplyAddAdjacent(values.AsByte(), digits.AsSByte());

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector256<short> sums, byte* totals) =>
        (Vector256.Load((int*)totals) + Avx2.MultiplyAddAdjacent(sums, Vector256<short>.One)).Store((int*)totals);
}

/// <summary>As <see cref="DosageTerms512"/>, for AVX2.</summary>
internal readonly unsafe struct DosageTerms256 : IPanelTerms<Vector256<int>>
{
    public static int Lanes => Vector256<long>.Count;

    public static int ValueBytes => sizeof(short);

    [MethodImpl(AggressiveInlining)]
    public static Vector256<int> Digits(byte* digits) => Avx2.ConvertToVector256Int16((sbyte*)digits).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector256<int> Values(byte* values) => Vector256.Create(*(long*)values).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector256<int> Add(Vector256<int> sums, Vector256<int> values, Vector256<int> digits) =>
        sums + Avx2.MultiplyAddAdjacent(values.AsInt16(), digits.AsInt16());

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector256<int> sums, byte* totals)
    {
        Vector256<long> pairs = sums.AsInt64();
        (Vector256.Load((long*)totals) + (pairs >> 32) + (pairs << 32 >> 32)).Store((long*)totals);
    }
}

/// <summary>For any processor, with Arm's dot product if it has one. A lane has one 32-bit running sum.</summary>
internal readonly unsafe struct CallTerms128 : IPanelTerms<Vector128<int>>
{
    public static int Lanes => Vector128<int>.Count;

    public static int ValueBytes => sizeof(byte);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Digits(byte* digits) => Vector128.Load((int*)digits);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Values(byte* values) => Vector128.Create(*(int*)values);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Add(Vector128<int> sums, Vector128<int> values, Vector128<int> digits)
    {
        if (Dp.IsSupported)
            return Dp.DotProduct(sums, values.AsSByte(), digits.AsSByte());
        Vector128<short> x = values.AsInt16();
        Vector128<short> y = digits.AsInt16();
        Vector128<int> pairs = ((x >> 8) * (y >> 8) + (x << 8 >> 8) * (y << 8 >> 8)).AsInt32();
        return sums + (pairs >> 16) + (pairs << 16 >> 16);
    }

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector128<int> sums, byte* totals) =>
        (Vector128.Load((int*)totals) + sums).Store((int*)totals);
}

/// <summary>As <see cref="DosageTerms512"/>, for any processor.</summary>
internal readonly unsafe struct DosageTerms128 : IPanelTerms<Vector128<int>>
{
    public static int Lanes => Vector128<long>.Count;

    public static int ValueBytes => sizeof(short);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Digits(byte* digits) =>
        Vector128.WidenLower(Vector128.CreateScalarUnsafe(*(long*)digits).AsSByte()).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Values(byte* values) => Vector128.Create(*(long*)values).AsInt32();

    [MethodImpl(AggressiveInlining)]
    public static Vector128<int> Add(Vector128<int> sums, Vector128<int> values, Vector128<int> digits) =>
        sums + (values >> 16) * (digits >> 16) + (values << 16 >> 16) * (digits << 16 >> 16);

    [MethodImpl(AggressiveInlining)]
    public static void Flush(Vector128<int> sums, byte* totals)
    {
        Vector128<long> pairs = sums.AsInt64();
        (Vector128.Load((long*)totals) + (pairs >> 32) + (pairs << 32 >> 32)).Store((long*)totals);
    }
}
