using System.Numerics;
using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// The Cholesky factor of a symmetric matrix, leaving out each row that adds next to nothing to the rows before it.
/// MathNet's factorisation stops at such a row; here it is the answer: a repeated column, or a direction with no
/// information.
/// </summary>
internal sealed class Cholesky
{
    private readonly double[][] factor;

    /// <param name="matrix">Its lower triangle is read.</param>
    /// <param name="leastPivot">For each row, the pivot at or below which it is left out.</param>
    public Cholesky(IReadOnlyList<double[]> matrix, Func<int, double> leastPivot)
    {
        factor = new double[matrix.Count][];
        Pivots = new double[matrix.Count];
        for (int a = 0; a < matrix.Count; a++)
        {
            double[] row = new double[a + 1];
            factor[a] = row;
            for (int b = 0; b < a; b++)
                row[b] = IsKept(b) ? (matrix[a][b] - Dot(row, factor[b], b)) / factor[b][b] : 0;
            Pivots[a] = matrix[a][a] - Dot(row, row, a);
            row[a] = Pivots[a] > leastPivot(a) ? Math.Sqrt(Pivots[a]) : 0;
        }
    }

    private Cholesky(double[][] factor)
    {
        this.factor = factor;
        Pivots = [.. factor.Select((row, a) => row[a] * row[a])];
    }

    /// <summary>For each row, what is left of its diagonal once the rows before it are eliminated.</summary>
    public double[] Pivots { get; }

    /// <summary>A lower factor that was made elsewhere, with a zero on the diagonal for each row left out.</summary>
    public static Cholesky Of(double[][] factor) => new(factor);

    public bool IsKept(int row) => factor[row][row] != 0;

    /// <summary>A cell of the factor, on or below its diagonal.</summary>
    public double Lower(int row, int column) => factor[row][column];

    /// <summary>Solves the system of the first kept rows, as many as are given; the other unknowns are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Solve(ReadOnlySpan<double> right)
    {
        double[] x = new double[factor.Length];
        for (int a = 0; a < right.Length; a++)
            x[a] = IsKept(a) ? (right[a] - Dot(x, factor[a], a)) / factor[a][a] : 0;
        SolveUpper(x, right.Length);
        return x;
    }

    /// <summary>
    /// Replaces the first values of x by L′⁻¹x, where LL′ is the matrix: the second half of a solution.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveUpper(double[] x, int length)
    {
        for (int a = length - 1; a >= 0; a--)
        {
            x[a] = IsKept(a) ? x[a] / factor[a][a] : 0;
            Subtract(x, x[a], factor[a], a);
        }
    }

    /// <summary>With zeros in the rows and columns that are left out.</summary>
    public double[][] Inverse()
    {
        double[][] inverse = new double[factor.Length][];
        for (int a = 0; a < inverse.Length; a++)
        {
            double[] unit = new double[inverse.Length];
            unit[a] = 1;
            inverse[a] = Solve(unit);
        }

        return inverse;
    }

    // The framework's dot product orders its sum by the arrays' addresses, which would change last digits from run to
    // run.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(double[] a, double[] b, int length)
    {
        var sums = Vector<double>.Zero;
        int i = 0;
        for (; i + Vector<double>.Count <= length; i += Vector<double>.Count)
            sums += new Vector<double>(a, i) * new Vector<double>(b, i);
        double sum = Vector.Sum(sums);
        for (; i < length; i++)
            sum += a[i] * b[i];
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Subtract(double[] target, double multiple, double[] row, int length)
    {
        int i = 0;
        for (; i + Vector<double>.Count <= length; i += Vector<double>.Count)
            (new Vector<double>(target, i) - new Vector<double>(row, i) * multiple).CopyTo(target, i);
        for (; i < length; i++)
            target[i] -= row[i] * multiple;
    }
}
