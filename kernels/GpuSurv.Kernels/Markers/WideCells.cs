using System.Numerics;

namespace GpuSurv.Kernels;

/// <summary>A vector of 16-bit cells as four vectors of doubles, in order.</summary>
internal readonly unsafe struct WideCells
{
    public readonly Vector<double> First;
    public readonly Vector<double> Second;
    public readonly Vector<double> Third;
    public readonly Vector<double> Fourth;

    /// <summary>By way of floats, which hold every cell exactly, and which any processor converts quickly.</summary>
    [MethodImpl(AggressiveInlining)]
    public WideCells(Vector<ushort> cells)
    {
        Vector<float> lower = Vector.ConvertToSingle(Vector.AsVectorInt32(Vector.WidenLower(cells)));
        Vector<float> upper = Vector.ConvertToSingle(Vector.AsVectorInt32(Vector.WidenUpper(cells)));
        First = Vector.WidenLower(lower);
        Second = Vector.WidenUpper(lower);
        Third = Vector.WidenLower(upper);
        Fourth = Vector.WidenUpper(upper);
    }

    [MethodImpl(AggressiveInlining)]
    public void Store(double* target)
    {
        First.Store(target);
        Second.Store(target + Vector<double>.Count);
        Third.Store(target + 2 * Vector<double>.Count);
        Fourth.Store(target + 3 * Vector<double>.Count);
    }

    [MethodImpl(AggressiveInlining)]
    public void StoreSquares(double* target)
    {
        (First * First).Store(target);
        (Second * Second).Store(target + Vector<double>.Count);
        (Third * Third).Store(target + 2 * Vector<double>.Count);
        (Fourth * Fourth).Store(target + 3 * Vector<double>.Count);
    }
}
