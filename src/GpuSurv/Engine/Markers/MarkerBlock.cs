using System.Numerics;
using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Consecutive markers in memory, with their subjects in the file's order.</summary>
internal abstract class MarkerBlock
{
    public abstract int Count { get; }

    /// <summary>The number of subjects in the file.</summary>
    public abstract int Subjects { get; }

    /// <summary>What its set knows of the markers.</summary>
    public BlockTraits Traits { get; set; } = BlockTraits.Plain;

    /// <summary>Blocks of the same subjects, end to end, in the narrowest kind of block that holds them all.</summary>
    public static MarkerBlock Join(IReadOnlyList<MarkerBlock> blocks)
    {
        if (blocks.Count == 1)
            return blocks[0];
        if (blocks.Any(block => block is ValueBlock))
            return new ValueBlock([.. blocks.SelectMany(block => block.Unpacked())]);
        (MarkerBlock Block, int Marker)[] rows =
        [
            .. blocks.SelectMany(block => Enumerable.Range(0, block.Count).Select(marker => (block, marker))),
        ];
        if (blocks.All(block => block is GenotypeBlock))
        {
            var calls = new GenotypeBlock(blocks[0].Subjects, rows.Length);
            for (int place = 0; place < rows.Length; place++)
                ((GenotypeBlock)rows[place].Block).Row(rows[place].Marker).CopyTo(calls.Row(place));
            return calls;
        }

        var dosages = new DosageBlock(blocks[0].Subjects, rows.Length);
        for (int place = 0; place < rows.Length; place++)
            dosages.CopyFrom(rows[place].Block, rows[place].Marker, place);
        return dosages;
    }

    /// <summary>Whether a marker is known to be a genotype whose every value is whole or missing.</summary>
    public virtual bool IsHardCalls(int marker) => false;

    /// <summary>The furthest that a value can lie from a marker's mean, in the unit of the block's sums.</summary>
    public virtual double LargestDeviation(double mean) => Math.Max(mean, 2 - mean);

    /// <summary>Some of the markers, in a block of their own.</summary>
    public abstract MarkerBlock Take(IReadOnlyList<int> markers);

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

    /// <summary>Every marker's values for every subject.</summary>
    private double[][] Unpacked()
    {
        int[] everyone = [.. Enumerable.Range(0, Subjects)];
        return [.. Enumerable.Range(0, Count).Select(marker => Values(marker, everyone))];
    }
}
