using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The cells of a square matrix from its diagonal on, packed row after row. Its memory is reused from one size to the
/// next.
/// </summary>
internal sealed class UpperTriangle
{
    private double[] cells = [];

    public int Size { get; private set; }

    public ref double this[int row, int column] => ref cells[Offset(row) + column];

    /// <summary>target += factor·source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddMultiple(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        Span<Vector<double>> targets = MemoryMarshal.Cast<double, Vector<double>>(target);
        ReadOnlySpan<Vector<double>> sources = MemoryMarshal.Cast<double, Vector<double>>(source)[..targets.Length];
        for (int i = 0; i < targets.Length; i++)
            targets[i] += factor * sources[i];
        for (int i = targets.Length * Vector<double>.Count; i < target.Length; i++)
            target[i] += factor * source[i];
    }

    /// <summary>In an order that does not depend on the spans' addresses.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ReadOnlySpan<Vector<double>> lefts = MemoryMarshal.Cast<double, Vector<double>>(a);
        ReadOnlySpan<Vector<double>> rights = MemoryMarshal.Cast<double, Vector<double>>(b);
        var sums = Vector<double>.Zero;
        for (int i = 0; i < lefts.Length; i++)
            sums += lefts[i] * rights[i];
        double sum = Vector.Sum(sums);
        for (int i = lefts.Length * Vector<double>.Count; i < a.Length; i++)
            sum += a[i] * b[i];
        return sum;
    }

    /// <summary>Becomes a matrix of zeros.</summary>
    public void Reset(int size)
    {
        int length = size * (size + 1) / 2;

        // A set grows by a few jumps in each step, so some room is kept in hand.
        if (length > cells.Length)
            cells = new double[length + length / 4];
        Array.Clear(cells, 0, length);
        Size = size;
    }

    /// <summary>The rest of a row.</summary>
    public Span<double> From(int row, int column) => cells.AsSpan(Offset(row) + column, Size - column);

    /// <summary>The product with the symmetric matrix that has this triangle.</summary>
    public double[] Times(double[] vector)
    {
        double[] product = new double[Size];
        for (int row = 0; row < Size; row++)
        {
            product[row] += Dot(From(row, row), vector.AsSpan(row));
            AddMultiple(product.AsSpan(row + 1), vector[row], From(row, row + 1));
        }

        return product;
    }

    private int Offset(int row) => row * Size - row * (row + 1) / 2;
}
