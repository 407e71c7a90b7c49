using System.Buffers;
using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>The steps of a product that blocks of any kind of cell share.</summary>
internal static class PackedProducts
{
    // With fractional weights, rounding can leave this share of the total weight to a marker that nobody has.
    private const double WeightRounding = 1e-12;

    /// <summary>A product whose output lies in a workspace.</summary>
    public static MarkerProduct Of(IntRows cells, int markers, SubjectVectors vectors, Workspace workspace)
    {
        var product = new MarkerProduct
        {
            Calls = cells,
            Markers = markers,
            Subjects = vectors.Subjects,
            Vectors = vectors.Rows,
            VectorCount = vectors.Count,
            Squared = vectors.Squared,
        };
        product.Output = workspace.NewDoubles(product.OutputLength);
        return product;
    }

    public static void Launch<TCells>(DeviceWorkspace device, in MarkerProduct product, bool inFloats)
        where TCells : struct, ICells
    {
        if (inFloats)
            Launch<OneFloat, TCells>(device, product);
        else
            Launch<One, TCells>(device, product);
    }

    public static void Launch<S, TCells>(DeviceWorkspace device, in MarkerProduct product)
        where S : unmanaged, ILanes<S>, IScalar<S>
        where TCells : struct, ICells
    {
        var kernel = new MarkerKernel<S, TCells> { Product = product };
        device.RunOnDevice(kernel, kernel.Items, MarkerKernel<S, TCells>.CostPerItem);
    }

    /// <summary>The sums of genotypes, from their finished product.</summary>
    /// <param name="product">Of cells that count steps.</param>
    /// <param name="workspace">Holds its output.</param>
    /// <param name="vectors">What it was made with.</param>
    /// <param name="steps">By marker: the steps to a copy of the allele. Null for one.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MarkerSums Centre(
        in MarkerProduct product,
        Workspace workspace,
        SubjectVectors vectors,
        int[]? steps = null
    )
    {
        double[] raw = RentTotals(product, workspace);
        var sums = new MarkerSums(product.Markers, vectors);
        for (int marker = 0; marker < product.Markers; marker++)
        {
            Span<double> called = raw.AsSpan(marker * product.Width, product.Width);
            Span<double> missing = raw.AsSpan((product.Markers + marker) * product.Width, product.Width);
            if (steps is not null)
                ToCopies(called, vectors.Count, steps[marker]);
            Centre(called, missing, vectors.Totals, sums, marker);
        }

        ArrayPool<double>.Shared.Return(raw);
        return sums;
    }

    /// <summary>Fills in the sums of markers that were centred before their product.</summary>
    public static void CopySums(in MarkerProduct product, Workspace workspace, MarkerSums sums)
    {
        double[] raw = RentTotals(product, workspace);
        for (int marker = 0; marker < product.Markers; marker++)
        {
            ReadOnlySpan<double> lanes = raw.AsSpan(marker * product.Width, product.Width);
            lanes[..product.VectorCount].CopyTo(sums.Linear(marker));
            lanes.Slice(product.VectorCount, product.Squared).CopyTo(sums.Squares(marker));
        }

        ArrayPool<double>.Shared.Return(raw);
    }

    /// <summary>An array of the shared pool that begins with the sum of the slabs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] RentTotals(in MarkerProduct product, Workspace workspace)
    {
        int slabLength = 2 * product.Markers * product.Width;
        int length = checked((int)product.OutputLength);
        double[] raw = ArrayPool<double>.Shared.Rent(length);
        workspace.Download(product.Output, raw.AsSpan(0, length));
        for (int first = slabLength; first < length; first += slabLength)
        {
            for (int cell = 0; cell < slabLength; cell++)
                raw[cell] += raw[first + cell];
        }

        return raw;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ToCopies(Span<double> lanes, int linear, double steps)
    {
        for (int lane = 0; lane < lanes.Length; lane++)
            lanes[lane] /= lane < linear ? steps : steps * steps;
    }

    /// <summary>
    /// Σ zv = Σ gv − mean·Σ v and Σ z²v = Σ g²v − mean·(Σ gv + Σ zv), over the values that are not missing.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Centre(
        ReadOnlySpan<double> called,
        ReadOnlySpan<double> missing,
        double[] totals,
        MarkerSums sums,
        int marker
    )
    {
        double weight = totals[0] - missing[0];
        weight = weight > WeightRounding * totals[0] ? weight : 0;
        double mean = weight > 0 ? Math.Min(2, called[0] / weight) : 0;
        sums.Mean[marker] = weight > 0 ? mean : double.NaN;
        sums.Unit[marker] = 1;
        sums.Called[marker] = weight;
        Span<double> linear = sums.Linear(marker);
        Span<double> squares = sums.Squares(marker);
        for (int k = 0; k < linear.Length; k++)
            linear[k] = called[k] - mean * (totals[k] - missing[k]);
        for (int k = 0; k < squares.Length; k++)
        {
            squares[k] = called[linear.Length + k] - mean * (called[k] + linear[k]);
            sums.CalledTotals(marker)[k] = totals[k] - missing[k];
        }
    }
}
