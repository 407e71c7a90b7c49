namespace GpuSurv;

/// <summary>
/// Runs bootstrap replicates of any model and sums them up as they come, so that memory hardly grows with their number.
/// </summary>
internal sealed class Bootstrap
{
    // The covariance of more parameters than this would dwarf the rest of a saved model.
    private const int LargestCovariance = 400;

    private readonly Likelihood likelihood;
    private readonly int coefficients;
    private readonly int extrasPerStratum;
    private readonly double[] estimate,
        sums,
        squares;
    private readonly double[][]? products;
    private readonly Percentiles[] percentiles;
    private int count;

    private Bootstrap(Likelihood likelihood, double[] parameters, FitOptions options)
    {
        (this.likelihood, coefficients) = (likelihood, likelihood.Columns.Count);
        estimate = likelihood.Reported(parameters);
        (sums, squares) = (new double[estimate.Length], new double[estimate.Length]);
        extrasPerStratum = likelihood.Extras.PerStratum();
        bool keepsCovariance = coefficients + extrasPerStratum <= LargestCovariance;
        products = keepsCovariance ? [.. estimate.Select((_, j) => new double[PlaceInRow(j) + 1])] : null;
        percentiles = [.. likelihood.Columns.Select(_ => new Percentiles(options.Bootstrap, options.Level))];
    }

    /// <summary>Replaces a fit's standard errors and intervals by the bootstrap's.</summary>
    /// <param name="result">The fit.</param>
    /// <param name="likelihood">Its model.</param>
    /// <param name="job">Saves the replicates, and takes the warnings.</param>
    /// <param name="parameters">Its parameters.</param>
    /// <param name="options">The number of replicates and the level.</param>
    /// <param name="together">How many replicates to ask for at a time.</param>
    /// <param name="refit">The solutions of some replicates, which are numbered from 1.</param>
    public static FitResult Apply(
        FitResult result,
        Likelihood likelihood,
        Job job,
        double[] parameters,
        FitOptions options,
        int together,
        Func<int[], IEnumerable<Solution>> refit
    )
    {
        if (likelihood.Population.HasStartAndStopRows)
            options.Checkpoint?.RequireSameReading(Rereading.StartAndStopRows);
        var summary = new Bootstrap(likelihood, parameters, options);
        IReadOnlyList<double[]> Compute(int[] items) =>
            [.. refit(Array.ConvertAll(items, item => item + 1)).Select(summary.Record)];
        SortedSet<int> runaways = [];
        foreach (double[] replicate in job.Map("Bootstrap", options.Bootstrap, Math.Max(1, together), Compute))
        {
            if (replicate is [double.NaN, .. var infinite])
                runaways.UnionWith(infinite.Select(j => (int)j));
            else if (replicate.Length > 0)
                summary.Add(replicate);
        }

        result = Count(result, summary.count, options, job);
        if (summary.count < 2)
            return result;
        if (runaways.Count > 0)
        {
            job.Warn(
                $"Some replicates have no finite estimate for {FitDescription.List([.. runaways.Select(j => likelihood.Columns[j].Name)])}, "
                    + "as when they draw no event at a rare level. The bootstrap understates the uncertainty there. Merge rare levels, or leave them out."
            );
        }

        return result with
        {
            Coefficients =
            [
                .. result.Coefficients.Select(
                    (coefficient, j) => summary.Describe(coefficient, j, result.Selection is not null)
                ),
            ],
            Covariance = summary.Covariance(),
        };
    }

    /// <summary>
    /// Records how many replicates succeeded, and warns of the rest. With fewer than two, the result loses its standard
    /// errors.
    /// </summary>
    public static FitResult Count(FitResult result, int succeeded, FitOptions options, Job job)
    {
        int failed = options.Bootstrap - succeeded;
        result = result with { Bootstrap = new(options.Bootstrap, failed, options is SelectOptions { Retune: true }) };
        if (succeeded < 2)
        {
            job.Warn(
                $"{failed:N0} of {options.Bootstrap:N0} bootstrap replicates had no finite optimum or did not converge, so there are no standard errors."
            );
            return result with
            {
                Covariance = null,
                Coefficients =
                [
                    .. result.Coefficients.Select(c =>
                        c with
                        {
                            StandardError = null,
                            Lower = null,
                            Upper = null,
                            PValue = null,
                        }
                    ),
                ],
            };
        }

        if (failed > 0)
            job.Warn(
                $"{failed:N0} of {options.Bootstrap:N0} bootstrap replicates had no finite optimum or did not converge. They are left out, which can make the intervals too narrow."
            );
        return result;
    }

    /// <summary>
    /// What is kept of a replicate: its parameters; or if it failed, NaN and then the coefficients that had no finite
    /// estimate.
    /// </summary>
    private double[] Record(Solution fit) =>
        fit.Converged ? fit.Parameters : [double.NaN, .. fit.Runaways.Keys.Where(j => j < coefficients).Order()];

    private void Add(double[] parameters)
    {
        count++;
        double[] values = likelihood.Reported(parameters);
        List<int> moved = [];
        for (int j = 0; j < values.Length; j++)
        {
            if (j < coefficients)
                percentiles[j].Add(values[j]);

            // No products are kept between the extras of two strata.
            if (PlaceInRow(j) == coefficients)
                moved.RemoveAll(k => k >= coefficients);

            // Sums are of distances from the estimate, which keeps the variance free of cancellation.
            values[j] -= estimate[j];
            if (j >= coefficients)
                values[j] = Math.Clamp(values[j], -likelihood.LargestExtraDeviation, likelihood.LargestExtraDeviation);
            if (values[j] == 0)
                continue;
            sums[j] += values[j];
            squares[j] += values[j] * values[j];
            moved.Add(j);
            if (products?[j] is not { } row)
                continue;
            foreach (int k in moved)
                row[PlaceInRow(k)] += values[j] * values[k];
        }
    }

    /// <summary>A row of products has the coefficients, and then the extras of one stratum.</summary>
    private int PlaceInRow(int j) => j < coefficients ? j : coefficients + (j - coefficients) % extrasPerStratum;

    private double Moment(double product, int j, int k) => (product - sums[j] * sums[k] / count) / (count - 1);

    private Coefficient Describe(Coefficient coefficient, int j, bool selected)
    {
        if (double.IsNaN(coefficient.Estimate))
            return coefficient;
        double scale = likelihood.Columns[j].Scale,
            error = Math.Sqrt(Math.Max(0, Moment(squares[j], j, j))) / scale;
        (double lower, double upper) = percentiles[j].Interval(count);
        return coefficient with
        {
            StandardError = error,
            Lower = lower / scale,
            Upper = upper / scale,
            PValue = selected ? null : Inference.TwoSidedP(coefficient.Estimate / error),
            SelectionFrequency = selected ? (double)percentiles[j].NonZero / count : null,
        };
    }

    private Covariance? Covariance() =>
        products is null
            ? null
            : Inference.Rescale(likelihood, [.. Enumerable.Range(0, coefficients).Where(j => squares[j] > 0)], (j, k) =>
                Moment(products[Math.Max(j, k)][PlaceInRow(Math.Min(j, k))], j, k)
            );
}
