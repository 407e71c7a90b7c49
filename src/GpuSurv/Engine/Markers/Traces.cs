using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Markers;

/// <summary>Rows that a marker moves so little that their likelihood is quadratic in its effect.</summary>
internal sealed record Traces(int[] Rows, double[] Values)
{
    /// <summary>As <see cref="Carriers.Moments"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double First, double Second, double Third) Moments(double[] byRow)
    {
        int[] rows = Rows;
        double[] values = Values;
        double first = 0;
        double second = 0;
        double third = 0;
        for (int k = 0; k < rows.Length; k++)
        {
            double value = values[k];
            double term = value * byRow[rows[k]];
            first += term;
            second += value * term;
            third += value * value * term;
        }

        return (first, second, third);
    }
}
