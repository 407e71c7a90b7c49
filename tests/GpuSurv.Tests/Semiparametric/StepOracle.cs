namespace GpuSurv.Tests;

/// <summary>
/// The likelihood of a Cox or proportional odds model, from the cohort's own times by plain sums over each row, and the
/// score statistic of every coefficient and of a jump at every time. At a maximum they all vanish.
/// </summary>
internal sealed class StepOracle
{
    // Twice the log-likelihood that one parameter could still gain.
    private const double LargestScoreStatistic = 1e-5;

    private readonly double[] times,
        jumps,
        scores,
        squares;

    /// <param name="cohort">With fixed covariates, and no right truncation.</param>
    /// <param name="odds">Whether odds are proportional, and not hazards.</param>
    /// <param name="coefficients">One for each covariate, or none.</param>
    /// <param name="fitted">The baseline's jumps at the coefficients' means, by time.</param>
    public StepOracle(
        Cohort cohort,
        bool odds,
        IReadOnlyList<Coefficient> coefficients,
        IReadOnlyDictionary<double, double> fitted
    )
    {
        times = [.. cohort.Right.Union(fitted.Keys).Where(double.IsFinite).Order()];
        jumps = Array.ConvertAll(times, time => fitted.GetValueOrDefault(time));
        (scores, squares) = (
            new double[times.Length + coefficients.Count],
            new double[times.Length + coefficients.Count]
        );
        double meanWeight = cohort.Weights?.Average() ?? 1;
        for (int row = 0; row < cohort.Count; row++)
        {
            double[] centred = [.. coefficients.Select((c, j) => cohort.Covariates[j].Values[row] - c.Mean)];
            double predictor = centred
                .Select((x, j) => double.IsNaN(coefficients[j].Estimate) ? 0 : x * coefficients[j].Estimate)
                .Sum();
            double weight = cohort.Weights?[row] ?? 1;
            LogLikelihood += weight * AddRow(cohort, row, odds, Math.Exp(predictor), centred, weight / meanWeight);
        }
    }

    public double LogLikelihood { get; }

    /// <summary>Null at a maximum.</summary>
    public string? Fault()
    {
        for (int k = 0; k < scores.Length; k++)
        {
            double gain = scores[k] == 0 ? 0 : scores[k] * scores[k] / (squares[k] + 1e-12);
            if (k < times.Length && scores[k] < 0)
                gain = double.IsFinite(jumps[k]) ? Math.Min(gain, -2 * scores[k] * jumps[k]) : gain;
            if (!(gain < LargestScoreStatistic))
                return $"{(k < times.Length ? $"the jump of {jumps[k]} at {times[k]}" : $"coefficient {k - times.Length}")} has a score statistic of {gain}";
        }

        return null;
    }

    private int UpTo(double time) => Array.BinarySearch(times, time) is var place && place >= 0 ? place + 1 : ~place;

    private double AddRow(Cohort cohort, int row, bool odds, double risk, double[] centred, double weight)
    {
        int entry = UpTo(cohort.TruncateLeft?[row] ?? 0),
            right = UpTo(cohort.Right[row]);
        int left = cohort.Left[row] == cohort.Right[row] ? right - 1 : Math.Max(entry, UpTo(cohort.Left[row]));
        double Sum(int from, int to)
        {
            double sum = 0;
            for (int k = from; k < to; k++)
                sum += jumps[k];
            return risk * sum;
        }

        double before = odds ? Sum(0, entry) : 0,
            survived = Sum(entry, left);
        double within = double.IsFinite(cohort.Right[row]) ? Sum(left, right) : double.PositiveInfinity;

        // Under proportional odds the chance is (1 + before)/atLeft · within/(atLeft + within).
        double atLeft = 1 + before + survived,
            atRight = atLeft + within;
        double term = odds
            ? Math.Log((1 + before) / atLeft) - Math.Log(1 + atLeft / within)
            : Math.Log(-Elementary.Expm1(-Math.Min(within, 700))) - survived;
        double byWithin =
            !double.IsFinite(within) ? 0
            : odds ? atLeft / (within * atRight)
            : within > 700 ? 0
            : 1 / Elementary.Expm1(within);
        double bySurvived = odds ? -1 / atRight - 1 / atLeft : -1;
        double byBefore = odds ? 1 / (1 + before) + bySurvived : 0;
        if (left == entry && !double.IsFinite(within))
            return 0;
        for (int k = odds ? 0 : entry; k < (byWithin == 0 ? left : right); k++)
            Add(
                k,
                risk
                    * (
                        k < entry ? byBefore
                        : k < left ? bySurvived
                        : byWithin
                    ),
                weight
            );
        double byPredictor = byBefore * before + bySurvived * survived + (byWithin == 0 ? 0 : byWithin * within);
        for (int j = 0; j < centred.Length; j++)
            Add(times.Length + j, centred[j] * byPredictor, weight);
        return term;
    }

    private void Add(int parameter, double score, double weight)
    {
        scores[parameter] += weight * score;
        squares[parameter] += weight * score * score;
    }
}
