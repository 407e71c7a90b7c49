using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// A part of the Hessian while it is summed: by the baselines' values, and with its transpose still to be added.
/// </summary>
/// <param name="Coordinates">The part's.</param>
/// <param name="Places">As <see cref="InformationParts.Places"/>.</param>
internal sealed record HalfMatrix(int[] Coordinates, int[] Places)
{
    private readonly double[] cells = new double[Coordinates.Length * Coordinates.Length];

    /// <summary>A coordinate's row, indexed by place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int coordinate) =>
        cells.AsSpan(Places[coordinate] * Coordinates.Length, Coordinates.Length);

    /// <summary>
    /// Minus the whole matrix, by jumps. A jump raises its baseline from there on, so its derivatives are sums
    /// over the later values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[][] InformationByJumps(JumpSupport support)
    {
        int size = Coordinates.Length;
        bool[] followed = Array.ConvertAll(Coordinates, coordinate => support.Continues(coordinate + 1));
        double[][] matrix = new double[size][];
        for (int a = size - 1; a >= 0; a--)
        {
            double[] row = new double[size];
            for (int b = size - 1; b >= 0; b--)
                row[b] = (followed[b] ? row[b + 1] : 0) - cells[a * size + b] - cells[b * size + a];
            if (followed[a])
            {
                for (int b = 0; b < size; b++)
                    row[b] += matrix[a + 1][b];
            }

            matrix[a] = row;
        }

        return matrix;
    }
}
