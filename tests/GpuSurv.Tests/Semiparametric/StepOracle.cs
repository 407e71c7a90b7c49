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
    /// <param name="unitWeight">The weight of one subject; by default, the mean.</param>
    public StepOracle(
        Cohort cohort,
        bool odds,
        IReadOnlyList<Coefficient> coefficients,
        IReadOnlyDictionary<double, double> fitted,
        double? unitWeight = null
    )
    {
        times = [.. cohort.Right.Union(fitted.Keys).Where(double.IsFinite).Order()];
        jumps = Array.ConvertAll(times, time => fitted.GetValueOrDefault(time));
        (scores, squares) = (
            new double[times.Length + coefficients.Count],
            new double[times.Length + coefficients.Count]
        );
        double meanWeight = unitWeight ?? cohort.Weights?.Average() ?? 1;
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

    /// <summary>Null if strata, which share their first so many coefficients, are together at a maximum.</summary>
    public static string? Fault(IReadOnlyList<StepOracle> strata, int coefficients)
    {
        for (int j = 0; j < coefficients; j++)
        {
            double score = strata.Sum(stratum => stratum.scores[stratum.times.Length + j]);
            double statistic = Statistic(score, strata.Sum(stratum => stratum.squares[stratum.times.Length + j]));
            if (!(statistic < LargestScoreStatistic))
                return $"coefficient {j} has a score statistic of {statistic}";
        }

        return strata.Select(stratum => stratum.FaultOfJumps()).FirstOrDefault(fault => fault is not null);
    }

    /// <summary>Null at a maximum.</summary>
    public string? Fault() => Fault([this], scores.Length - times.Length);

    private static double Statistic(double score, double square) => score == 0 ? 0 : score * score / (square + 1e-12);

    private string? FaultOfJumps()
    {
        for (int k = 0; k < times.Length; k++)
        {
            // A jump can shrink no further than to zero.
            double gain = Statistic(scores[k], squares[k]);
            if (scores[k] < 0 && double.IsFinite(jumps[k]))
                gain = Math.Min(gain, -2 * scores[k] * jumps[k]);
            if (!(gain < LargestScoreStatistic))
                return $"the jump of {jumps[k]} at {times[k]} has a score statistic of {gain}";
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
