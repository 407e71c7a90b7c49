using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Resampling;

/// <summary>
/// The moments and percentiles of a bootstrap's replicates. They are summed up as they come, so that memory hardly
/// grows with their number.
/// </summary>
internal sealed class ReplicateSummary
{
    // The covariance of more parameters than this would dwarf the rest of a saved model.
    private const int LargestCovariance = 400;

    private readonly Likelihood likelihood;
    private readonly int coefficients;
    private readonly int extrasPerStratum;
    private readonly Percentiles[] percentiles;
    private readonly double[] estimate;

    // By reported parameter. These are sums of distances from the estimate, which keeps variances free of cancellation.
    private readonly double[] sums;
    private readonly double[] squares;
    private readonly double[][]? products;

    /// <param name="likelihood">The model.</param>
    /// <param name="parameters">Its estimate.</param>
    /// <param name="options">The number of replicates and the level.</param>
    public ReplicateSummary(Likelihood likelihood, double[] parameters, FitOptions options)
    {
        this.likelihood = likelihood;
        coefficients = likelihood.Columns.Count;
        extrasPerStratum = likelihood.Extras.PerStratum();
        percentiles = [.. likelihood.Columns.Select(_ => new Percentiles(options.Bootstrap, options.Level))];
        estimate = likelihood.Reported(parameters);
        sums = new double[estimate.Length];
        squares = new double[estimate.Length];
        bool keepsCovariance = coefficients + extrasPerStratum <= LargestCovariance;
        products = keepsCovariance ? [.. estimate.Select((_, j) => new double[PlaceInRow(j) + 1])] : null;
    }

    public int Count { get; private set; }

    public void Add(double[] parameters)
    {
        Count++;
        double[] values = likelihood.Reported(parameters);
        for (int j = 0; j < coefficients; j++)
            percentiles[j].Add(values[j]);

        // Most selected coefficients stay at zero, so products are taken only among the parameters that moved.
        List<(int Place, double Distance)> moved = [];
        for (int j = 0; j < values.Length; j++)
        {
            // No products are kept between the extras of two strata.
            if (PlaceInRow(j) == coefficients)
                moved.RemoveAll(earlier => earlier.Place >= coefficients);
            double distance = Distance(values[j], j);
            if (distance == 0)
                continue;
            sums[j] += distance;
            squares[j] += distance * distance;
            if (products?[j] is not { } row)
                continue;
            moved.Add((PlaceInRow(j), distance));
            foreach ((int place, double other) in moved)
                row[place] += distance * other;
        }
    }

    /// <summary>
    /// A coefficient with the replicates' standard error and interval. After selection it has no p-value.
    /// </summary>
    public Coefficient Describe(Coefficient coefficient, int j, bool selected)
    {
        if (double.IsNaN(coefficient.Estimate))
            return coefficient;
        double scale = likelihood.Columns[j].Scale;
        double error = Math.Sqrt(Math.Max(0, Moment(squares[j], j, j))) / scale;
        (double lower, double upper) = percentiles[j].Interval(Count);
        return coefficient with
        {
            StandardError = error,
            Lower = lower / scale,
            Upper = upper / scale,
            PValue = selected ? null : Inference.TwoSidedP(coefficient.Estimate / error),
            SelectionFrequency = selected ? (double)percentiles[j].NonZero / Count : null,
        };
    }

    /// <summary>Null if there are too many parameters.</summary>
    public Covariance? Covariance()
    {
        if (products is null)
            return null;
        int[] varying = [.. Enumerable.Range(0, coefficients).Where(j => squares[j] > 0)];
        double Between(int later, int earlier) => Moment(products[later][PlaceInRow(earlier)], later, earlier);
        return Inference.Rescale(likelihood, varying, Between);
    }

    private double Distance(double value, int j)
    {
        double distance = value - estimate[j];
        if (j < coefficients)
            return distance;
        return Math.Clamp(distance, -likelihood.LargestExtraDeviation, likelihood.LargestExtraDeviation);
    }

    /// <summary>A row of products has the coefficients, and then the extras of one stratum.</summary>
    private int PlaceInRow(int j) => j < coefficients ? j : coefficients + (j - coefficients) % extrasPerStratum;

    /// <summary>The covariance of two parameters, given the sum of their products.</summary>
    private double Moment(double product, int j, int k) => (product - sums[j] * sums[k] / Count) / (Count - 1);
}
