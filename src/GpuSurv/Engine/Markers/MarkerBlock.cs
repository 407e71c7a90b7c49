using System.Numerics;
using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Consecutive markers in memory, with their subjects in the file's order.</summary>
internal abstract class MarkerBlock
{
    public abstract int Count { get; }

    /// <summary>A marker's values for the subjects at some positions; NaN where missing.</summary>
    public abstract double[] Values(int marker, int[] positions);

    /// <summary>The products with some vectors, on the back end that holds them.</summary>
    public abstract MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1);

    /// <summary>
    /// As <see cref="Centred"/> with the means and units of the block's sums, for a marker in each of the first lanes.
    /// </summary>
    public abstract void Interleave(
        ReadOnlySpan<int> markers,
        MarkerSums sums,
        int[] positions,
        Span<Vector<double>> values
    );

    /// <summary>Leaves the block on a device for as long as a workspace lasts, to be multiplied many times.</summary>
    public virtual void Keep(Workspace workspace) { }

    /// <summary>A marker's values less a mean, in some unit, with zero where they are missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Centred(int marker, int[] positions, double mean, double unit)
    {
        double[] values = Values(marker, positions);
        double gain = 1 / unit;
        for (int i = 0; i < values.Length; i++)
            values[i] = double.IsNaN(values[i]) ? 0 : (values[i] - mean) * gain;
        return values;
    }
}
