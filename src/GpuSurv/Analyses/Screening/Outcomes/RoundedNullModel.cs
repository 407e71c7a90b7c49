using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>A marker's score and its variance, each with the most that rounding can have moved it.</summary>
internal readonly record struct RoundedScore(double Score, double ScoreError, double Variance, double VarianceError);

/// <summary>
/// All the vectors that one outcome's score tests need, as <see cref="DigitVector"/>s. No term of the variance is left
/// out or modelled, so rounding is the only error, and it has a bound that holds for every marker.
/// </summary>
internal sealed class RoundedNullModel
{
    /// <summary>The vectors in the sums that this fills: the frequencies, and then the curvatures.</summary>
    public const int SquaredVectors = 2;

    public const int CurvatureVector = 1;

    // Each parameter takes a byte for each subject. With more, the exact sums within strata are cheaper too.
    private const int MostParameters = 128;

    // A bound is so many standard deviations, and fails with a chance under 2·exp(−18) = 3e-8.
    private const double Deviations = 6;

    // The largest steps. The residuals' is a share of their root mean square, and bounds the error of z by 1e-5. The
    // curvatures' is a share of their mean. That of the whitened cross terms is a share of the root of that mean, and
    // bounds the variance's error by 0.6% for a marker of which the covariates explain 5%.
    private const double ResidualStep = 4e-6;
    private const double CurvatureStep = 2e-3;
    private const double CrossStep = 4e-3;

    private readonly DigitVector frequencies;
    private readonly DigitVector curvatures;
    private readonly DigitVector residuals;
    private readonly DigitVector[] cross;
    private readonly double largestCrossStep;
    private readonly double leastFrequency;
    private readonly int rows;
    private readonly int firstSquared;
    private readonly int firstPlain;

    private RoundedNullModel(NullModel model, IEnumerable<double[]> whitened, int[] positions, DigitPanels panels)
    {
        double[] residual = model.Residuals(0);
        double meanSquare = Cholesky.Dot(residual, residual, residual.Length) / residual.Length;
        double meanCurvature = model.Curvature(0, 0).Average();
        rows = positions.Length;
        leastFrequency = TensorPrimitives.Min<double>(model.Frequencies);

        var squared = new LaneGroup(panels.Subjects, positions, seed: 1);
        frequencies = DigitVector.Round(model.Frequencies, largestStep: 0, squared);
        curvatures = DigitVector.Round(model.Curvature(0, 0), CurvatureStep * meanCurvature, squared);
        var plain = new LaneGroup(panels.Subjects, positions, seed: 1 + (ulong)squared.Lanes.Count);
        residuals = DigitVector.Round(residual, ResidualStep * Math.Sqrt(meanSquare), plain);
        cross = [.. whitened.Select(column => DigitVector.Round(column, CrossStep * Math.Sqrt(meanCurvature), plain))];
        largestCrossStep = cross.Select(column => column.Step).DefaultIfEmpty().Max();
        firstSquared = panels.Add(squared.Lanes, isSquared: true);
        firstPlain = panels.Add(plain.Lanes, isSquared: false);
    }

    /// <summary>The sum of the frequencies.</summary>
    public double Subjects => frequencies.Total * frequencies.Step;

    /// <summary>Adds its lanes to the panels. Null if its tests need more than these products.</summary>
    /// <param name="model">The null fit.</param>
    /// <param name="positions">Where each of its rows stands in the marker file.</param>
    /// <param name="panels">Of all outcomes.</param>
    public static RoundedNullModel? Of(NullModel model, int[] positions, DigitPanels panels)
    {
        int parameters = model.NuisanceCovariance.Length + model.Strata.Sum(stratum => stratum.Covariance.Length);
        if (model.Sandwich is not null || model.Effects.Count > 1 || parameters > MostParameters)
            return null;
        double[][] vectors = [model.Residuals(0), model.Curvature(0, 0), .. model.Cross(0)];
        bool isFinite = Array.TrueForAll(vectors, vector => TensorPrimitives.IsFiniteAll<double>(vector));
        if (!isFinite || !(model.Curvature(0, 0).Average() > 0) || Whitening.Of(model) is not { } whitened)
            return null;
        return new(model, whitened, positions, panels);
    }

    /// <summary>Fills in a marker's mean, and its sums with the frequencies and the curvatures.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Centre(PanelSums products, int marker, MarkerSums sums)
    {
        ReadOnlySpan<double> values = products.Of(marker, Plane.Values, firstSquared, isSquared: true);
        ReadOnlySpan<double> gaps = products.Of(marker, Plane.Gaps, firstSquared, isSquared: true);
        double oneCopy = products.OneCopy(marker);
        double called = frequencies.Total - frequencies.In(gaps);
        double mean = called > 0 ? frequencies.In(values) / called : 0;
        sums.Called[marker] = called * frequencies.Step;
        sums.Mean[marker] = called > 0 ? Math.Clamp(products.Origin + mean / oneCopy, 0, 2) : double.NaN;
        sums.Unit[marker] = 1;
        for (int k = 0; k < SquaredVectors; k++)
        {
            // Σ zv = Σ xv − mean·Σ v and Σ z²v = Σ x²v − mean·(Σ xv + Σ zv), over the values that are not missing.
            DigitVector vector = k == CurvatureVector ? curvatures : frequencies;
            double total = vector.Total - vector.In(gaps);
            double linear = vector.In(values) - mean * total;
            double squares = Squares(products, marker, vector) - mean * (vector.In(values) + linear);
            sums.CalledTotals(marker)[k] = total * vector.Step;
            sums.Linear(marker)[k] = linear * vector.Step / oneCopy;
            sums.Squares(marker)[k] = squares * vector.Step / (oneCopy * oneCopy);
        }
    }

    /// <summary>After <see cref="Centre"/>. The variance is the model's, before any factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RoundedScore Score(PanelSums products, int marker, MarkerSums sums)
    {
        ReadOnlySpan<double> values = products.Of(marker, Plane.Values, firstPlain, isSquared: false);
        ReadOnlySpan<double> gaps = products.Of(marker, Plane.Gaps, firstPlain, isSquared: false);
        double perCopy = 1 / products.OneCopy(marker);
        double mean = sums.Mean[marker];
        double shift = mean - products.Origin;
        double explained = 0;
        foreach (DigitVector column in cross)
        {
            double product = Centred(column, values, gaps, perCopy, shift);
            explained += product * product;
        }

        // The standard deviation of a product's error, for a step of 1. It needs Σ z² with no weights.
        double largest = Math.Max(mean, 2 - mean);
        double spread = Math.Sqrt(Math.Min(sums.Squares(marker)[0] / leastFrequency, rows * largest * largest)) / 2;
        double rawError = Deviations * spread * curvatures.Step * largest;
        return new(
            Centred(residuals, values, gaps, perCopy, shift),
            Deviations * spread * residuals.Step,
            sums.Squares(marker)[CurvatureVector] - explained,
            rawError + ExplainedError(explained, spread * largestCrossStep)
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Centred(
        DigitVector vector,
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> gaps,
        double perCopy,
        double shift
    ) => vector.Step * (vector.In(values) * perCopy - shift * (vector.Total - vector.In(gaps)));

    /// <summary>
    /// With b the true products and e their independent errors, ‖b + e‖² − ‖b‖² is 2b′e + ‖e‖². The first term is a sum
    /// like any other, and ‖b‖ is within ‖e‖ of what was found.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ExplainedError(double explained, double deviation)
    {
        double errorNorm = deviation * (Math.Sqrt(cross.Length) + Deviations);
        return 2 * Deviations * deviation * (Math.Sqrt(explained) + errorNorm) + errorNorm * errorNorm;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Squares(PanelSums products, int marker, DigitVector vector)
    {
        double low = vector.In(products.Of(marker, Plane.LowSquares, firstSquared, isSquared: true));
        if (!products.OfDosages)
            return low;
        double high = vector.In(products.Of(marker, Plane.HighSquares, firstSquared, isSquared: true));
        return low + high * (1 << PanelProduct.SquareBits);
    }
}
