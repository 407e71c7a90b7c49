using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Continuous markers, with NaN for a missing value.</summary>
internal sealed class ValueBlock(double[][] columns) : MarkerBlock
{
    // Values that differ by no more than this share of their size differ in their last bit or two.
    private const double Rounding = 4e-16;

    public override int Count => columns.Length;

    public override int Subjects => columns.Length > 0 ? columns[0].Length : 0;

    public override double LargestDeviation(double mean) => 1;

    public override ValueBlock Take(IReadOnlyList<int> markers) => new([.. markers.Select(marker => columns[marker])]);

    public Span<double> Row(int marker) => columns[marker];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double[] Values(int marker, int[] positions)
    {
        double[] values = GC.AllocateUninitializedArray<double>(positions.Length);
        double[] column = columns[marker];
        for (int i = 0; i < values.Length; i++)
            values[i] = column[positions[i]];
        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Interleave(
        ReadOnlySpan<int> markers,
        MarkerSums sums,
        int[] positions,
        Span<Vector<double>> values
    )
    {
        values.Clear();
        Span<double> cells = MemoryMarshal.Cast<Vector<double>, double>(values);
        for (int lane = 0; lane < markers.Length; lane++)
        {
            double[] column = columns[markers[lane]];
            double mean = sums.Mean[markers[lane]];
            double gain = 1 / sums.Unit[markers[lane]];
            for (int i = 0; i < positions.Length; i++)
            {
                double value = column[positions[i]];
                cells[i * Vector<double>.Count + lane] = double.IsNaN(value) ? 0 : (value - mean) * gain;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1)
    {
        using Workspace scope = workspace.Scope();
        var sums = new MarkerSums(Count, vectors);
        if (vectors.SinglePrecision && scope is DeviceWorkspace device)
        {
            MultiplyInFloats(vectors, sums, device, threads);
            return sums;
        }

        Matrix matrix = UploadCentred(vectors, sums, scope);
        DoubleRows output = scope.NewRows(vectors.Count, matrix.ColumnCount);
        var all = new FitList(scope.Copy([.. Enumerable.Range(0, vectors.Count)]), vectors.Count);
        scope.Project(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = vectors.Rows,
                Output = output,
                Fits = all,
            }
        );
        double[][] products = scope.Download(output, vectors.Count, matrix.ColumnCount);
        for (int marker = 0; marker < Count; marker++)
        {
            for (int k = 0; k < vectors.Count; k++)
                sums.Linear(marker)[k] = products[k][marker];
            for (int k = 0; k < vectors.Squared; k++)
                sums.Squares(marker)[k] = products[k][Count + marker];
        }

        return sums;
    }

    /// <summary>The markers are centred in doubles, so that floats need only hold values of size 1 or less.</summary>
    private void MultiplyInFloats(SubjectVectors vectors, MarkerSums sums, DeviceWorkspace device, int threads)
    {
        int stride = MarkerProduct.Lines(vectors.Subjects) * MarkerProduct.LineSubjects;
        float[] centred = new float[Count * stride];
        Threading.For(Count, threads, marker => Centre(marker, vectors, sums, centred.AsSpan(marker * stride)));
        var rows = new IntRows(device.Copy(MemoryMarshal.Cast<float, int>(centred)), stride);
        MarkerProduct product = PackedProducts.Of(rows, Count, vectors, device);
        PackedProducts.Launch<OneFloat, FloatCells>(device, product);
        PackedProducts.CopySums(product, device, sums);
    }

    /// <summary>Writes the analysed subjects' centred values in the file's order, and the mean and unit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Centre<T>(int marker, SubjectVectors vectors, MarkerSums sums, Span<T> centred)
        where T : IFloatingPoint<T>
    {
        double[] column = columns[marker];
        (double mean, double unit, double called) = Summarise(column, vectors);
        sums.Mean[marker] = mean;
        sums.Unit[marker] = unit;
        sums.Called[marker] = called;
        double gain = 1 / unit;
        foreach (int position in vectors.Positions)
        {
            double value = column[position];
            centred[position] = T.CreateTruncating(double.IsNaN(value) ? 0 : (value - mean) * gain);
        }
    }

    /// <summary>
    /// The centred markers and then, if they are needed, their squares. Fills in the means and units.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Matrix UploadCentred(SubjectVectors vectors, MarkerSums sums, Workspace workspace)
    {
        int powers = vectors.Squared > 0 ? 2 : 1;
        var matrix = new Matrix
        {
            Columns = workspace.NewRows(powers * Count, vectors.Subjects),
            ColumnCount = powers * Count,
            RowCount = Doubles.Pad(vectors.Subjects),
        };
        double[] centred = new double[vectors.Subjects];
        for (int marker = 0; marker < Count; marker++)
        {
            Centre<double>(marker, vectors, sums, centred);
            workspace.Upload(matrix.Columns[marker], centred);
            if (powers == 1)
                continue;
            foreach (int position in vectors.Positions)
                centred[position] *= centred[position];
            workspace.Upload(matrix.Columns[Count + marker], centred);
        }

        return matrix;
    }

    /// <summary>
    /// The mean is taken relative to the range, so that values near 1e9 or 1e-200 lose nothing. A constant has an
    /// infinite unit.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Mean, double Unit, double Called) Summarise(double[] column, SubjectVectors vectors)
    {
        int[] positions = vectors.Positions;
        double[] weights = vectors.Weights;
        double low = double.PositiveInfinity;
        double high = double.NegativeInfinity;
        double called = 0;
        double sum = 0;
        for (int i = 0; i < positions.Length; i++)
        {
            double value = column[positions[i]];
            if (double.IsNaN(value) || !(weights[i] > 0))
                continue;
            low = double.MinNative(low, value);
            high = double.MaxNative(high, value);
            called += weights[i];
        }

        double range = high - low;
        double gain = 1 / range;
        if (called == 0)
            return (0, double.PositiveInfinity, 0);
        if (!double.IsFinite(range))
            throw new InputException($"A marker's values, from {low} to {high}, are too large to analyse. Rescale it.");
        if (range <= Rounding * Math.Abs(high) || !double.IsFinite(gain))
            return (low, double.PositiveInfinity, called);
        for (int i = 0; i < positions.Length; i++)
            sum += double.IsNaN(column[positions[i]]) ? 0 : weights[i] * ((column[positions[i]] - low) * gain);
        return (low + sum / called * range, range, called);
    }
}
