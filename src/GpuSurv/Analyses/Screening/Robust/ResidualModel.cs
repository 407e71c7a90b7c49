using GpuSurv.Contracts;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>
/// A working model of the subjects' weighted residuals, fitted once with no marker. Their variance is log-linear in the
/// covariates and strata, and subjects of about one variance form a class that shares a distribution.
/// </summary>
internal sealed class ResidualModel
{
    // Newton's method has the variances well within their sampling error by then.
    private const int Steps = 6;

    // A step changes no variance by more than e to this power, which keeps an outlying covariate from overshooting.
    private const double LargestStep = 1.5;

    // Variances within a cell of this width, in logarithms, are never parted. Rows are in order of their outcomes, so
    // parting ties would put the events into one class.
    private const double CellWidth = 0.25;

    // A class needs about so many events for its distribution to be known. Beyond the limit, more classes only cost
    // time.
    private const double EventsPerClass = 25;
    private const int MostClasses = 6;

    // Sampling weights that have this much of their variance in common with the outcome were chosen by it.
    private const double ChosenByOutcome = 0.1;

    private readonly double[] frequencies;
    private readonly double[] residuals;

    /// <param name="totals">Each row's residual, times its frequency and sampling weight.</param>
    /// <param name="frequencies">By row.</param>
    /// <param name="hasEvent">By row.</param>
    /// <param name="terms">The rest that is known of the rows.</param>
    public ResidualModel(double[] totals, double[] frequencies, bool[] hasEvent, SandwichTerms terms)
    {
        this.frequencies = frequencies;
        residuals = [.. totals.Zip(frequencies, (total, frequency) => total / frequency)];
        Variances = FitVariances(Predictors(terms, hasEvent), terms.Strata);
        Classes = [.. Partition().Select(rows => new ResidualClass(rows, residuals, frequencies))];
        foreach (ResidualClass each in Classes)
            Calibrate(each);
    }

    /// <summary>By row, of one subject's residual. It is 0 in a stratum whose residuals all are.</summary>
    public double[] Variances { get; }

    /// <summary>They cover the rows that have a variance.</summary>
    public ResidualClass[] Classes { get; }

    /// <summary>
    /// What is known before the outcome. A survey's weights are, and a case-cohort sample's are not: with those, a
    /// carrier's event would change the variance that it is judged by.
    /// </summary>
    private double[][] Predictors(SandwichTerms terms, bool[] hasEvent)
    {
        List<double[]> predictors = [.. terms.Covariates];
        if (terms.Offset is not null)
            predictors.Add(terms.Offset);
        double[] logWeights = Array.ConvertAll(terms.SamplingWeights, Math.Log);
        double[] events = Array.ConvertAll(hasEvent, has => has ? 1.0 : 0);
        double correlation = MathNet.Numerics.Statistics.Correlation.WeightedPearson(logWeights, events, frequencies);
        if (!(correlation * correlation > ChosenByOutcome))
            predictors.Add(logWeights);
        return [.. predictors];
    }

    /// <summary>Poisson regression of the squared residuals, by iteratively reweighted least squares.</summary>
    private double[] FitVariances(double[][] predictors, int[] strata)
    {
        double[] squares = Array.ConvertAll(residuals, residual => residual * residual);
        double[] variances = new CovariateRegression([], strata, frequencies).Fit(squares);
        double[] weights = new double[squares.Length];
        double[] response = new double[squares.Length];
        for (int step = 0; step < Steps; step++)
        {
            for (int row = 0; row < squares.Length; row++)
            {
                variances[row] = Math.Max(0, variances[row]);
                weights[row] = frequencies[row] * variances[row];
                response[row] = variances[row] > 0 ? squares[row] / variances[row] - 1 : 0;
            }

            double[] change = new CovariateRegression(predictors, strata, weights).Fit(response);
            for (int row = 0; row < squares.Length; row++)
                variances[row] *= Math.Exp(Math.Clamp(change[row], -LargestStep, LargestStep));
        }

        return variances;
    }

    /// <summary>The rows in order of variance, in classes with about equal shares of the total.</summary>
    private List<int[]> Partition()
    {
        int[] varying = [.. Enumerable.Range(0, residuals.Length).Where(row => Variances[row] > 0)];
        double total = VarianceOf(varying);
        double mean = total / frequencies.Sum();
        double events = total * total / varying.Sum(row => frequencies[row] * Math.Pow(residuals[row], 4));
        double share = total / Math.Clamp(events / EventsPerClass, 1, MostClasses);
        double Cell(int row) => Math.Round(Math.Log(Variances[row] / mean) / CellWidth);
        List<int[]> classes = [];
        List<int> open = [];
        double held = 0;
        double left = total;
        foreach (IGrouping<double, int> cell in varying.GroupBy(Cell).OrderBy(cell => cell.Key))
        {
            open.AddRange(cell);
            held += VarianceOf(cell);

            // What remains must make at least half a class.
            if (held < share || left - held < share / 2)
                continue;
            classes.Add([.. open]);
            open.Clear();
            left -= held;
            held = 0;
        }

        if (open.Count > 0)
            classes.Add([.. open]);
        return classes;
    }

    /// <summary>Scales a class's variances to the squares that it has, which mends a poor log-linear fit.</summary>
    private void Calibrate(ResidualClass each)
    {
        double factor = each.Variance * each.Rows.Sum(row => frequencies[row]) / VarianceOf(each.Rows);
        foreach (int row in each.Rows)
            Variances[row] *= factor;
    }

    private double VarianceOf(IEnumerable<int> rows) => rows.Sum(row => frequencies[row] * Variances[row]);
}
