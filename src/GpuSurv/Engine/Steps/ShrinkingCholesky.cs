using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// A factor R′R for an active-set method. Unlike <see cref="Cholesky"/> it raises a pivot that is too small instead of
/// leaving its row out (Gill and Murray 1974), and an unknown can leave at the cost of one solve.
/// </summary>
internal sealed class ShrinkingCholesky
{
    // Jumps that the data cannot tell apart have a pivot of zero, to rounding. Their direction is then long, and ends
    // at a bound.
    private const double LeastPivotShare = 1e-12;

    // A pivot below this share of its diagonal is what rounding and the raising of pivots leave of a zero one.
    private const double RepeatShare = 1e-9;

    // The diagonal is a divisor, and its least pivot must still be a normal double.
    private const double LeastDiagonal = 1e-290;

    private readonly UpperTriangle factor = new();

    /// <summary>
    /// Factorises some rows and columns of a matrix, in order. Where it raises a pivot, it adds as much to the matrix's
    /// diagonal.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factorise(UpperTriangle matrix, int[] members)
    {
        factor.Reset(members.Length);
        double[] diagonal = Array.ConvertAll(members, k => Math.Max(Math.Abs(matrix[k, k]), LeastDiagonal));
        for (int a = 0; a < members.Length; a++)
        {
            Span<double> row = factor.From(a, a);
            for (int b = 0; b < row.Length; b++)
                row[b] = matrix[members[a], members[a + b]];
            for (int earlier = 0; earlier < a; earlier++)
            {
                if (factor[earlier, a] != 0)
                    UpperTriangle.AddMultiple(row, -factor[earlier, a], factor.From(earlier, a));
            }

            // No entry of the factor may outgrow its column's diagonal, as none does if the matrix is positive
            // definite.
            double pivot = Math.Max(Math.Abs(row[0]), LeastPivotShare * diagonal[a]);
            for (int b = 1; b < row.Length; b++)
                pivot = double.MaxNative(pivot, row[b] / diagonal[a + b] * row[b]);
            matrix[members[a], members[a]] += pivot - row[0];
            row[0] = pivot;
            double scale = 1 / Math.Sqrt(pivot);
            foreach (ref double cell in row)
                cell *= scale;
        }
    }

    /// <summary>Whether an unknown's pivot was all but zero, so that it repeats those before it.</summary>
    public bool Repeats(int place, double diagonal) =>
        factor[place, place] * factor[place, place] < RepeatShare * diagonal;

    /// <summary>Turns a right side into the solution. Unknowns that have left are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> values)
    {
        for (int a = 0; a < factor.Size; a++)
        {
            values[a] = HasLeft(a) ? 0 : values[a] / factor[a, a];
            if (values[a] != 0)
                UpperTriangle.AddMultiple(values[(a + 1)..], -values[a], factor.From(a, a + 1));
        }

        for (int a = factor.Size - 1; a >= 0; a--)
        {
            if (HasLeft(a))
                values[a] = 0;
            else
                values[a] = (values[a] - UpperTriangle.Dot(factor.From(a, a + 1), values[(a + 1)..])) / factor[a, a];
        }
    }

    /// <summary>Rotates an unknown's row into the later ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Remove(int place)
    {
        factor[place, place] = 0;
        for (int a = place + 1; a < factor.Size; a++)
        {
            if (HasLeft(a) || factor[place, a] == 0)
                continue;
            double length = double.Hypot(factor[a, a], factor[place, a]);
            Rotate(factor.From(a, a), factor.From(place, a), factor[a, a] / length, factor[place, a] / length);
        }
    }

    /// <summary>A Givens rotation of two rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Rotate(Span<double> kept, Span<double> spent, double cosine, double sine)
    {
        Span<Vector<double>> keptLanes = MemoryMarshal.Cast<double, Vector<double>>(kept);
        Span<Vector<double>> spentLanes = MemoryMarshal.Cast<double, Vector<double>>(spent);
        for (int i = 0; i < keptLanes.Length; i++)
        {
            Vector<double> first = keptLanes[i];
            Vector<double> second = spentLanes[i];
            keptLanes[i] = cosine * first + sine * second;
            spentLanes[i] = cosine * second - sine * first;
        }

        for (int i = keptLanes.Length * Vector<double>.Count; i < kept.Length; i++)
        {
            double first = kept[i];
            double second = spent[i];
            kept[i] = cosine * first + sine * second;
            spent[i] = cosine * second - sine * first;
        }
    }

    private bool HasLeft(int place) => factor[place, place] == 0;
}
