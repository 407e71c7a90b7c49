using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>
/// Predictions from any <see cref="Baseline"/>. Every interval is symmetric on the scale of log cumulative hazard.
/// </summary>
internal sealed class Predictor
{
    private static readonly PredictedValue Unknown = new(double.NaN);

    private readonly FitResult fit;
    private readonly RiskScores scores;
    private readonly int rows;

    public Predictor(FitResult fit, IReadOnlyList<Covariate> covariates, int rows)
    {
        RequireUsable(fit);
        this.fit = fit;
        this.rows = rows;
        scores = new RiskScores(fit, covariates, rows);
    }

    private Baseline Baseline => fit.BaselineAtMeans!;

    public static void RequireUsable(FitResult fit)
    {
        if (!fit.Converged || fit.Coefficients.Any(c => double.IsInfinity(c.Estimate)))
        {
            throw new InputException(
                "The model did not converge, so it cannot predict. Deal with the warnings of its fit, and fit it again."
            );
        }
        if (fit.BaselineAtMeans is null)
            throw new InputException($"This {fit.Model} model has no single baseline, so it gives no survival curve.");
    }

    public PredictionResult Predict(PredictOptions options, CancellationToken cancellation)
    {
        double level = options.Level ?? fit.Level;
        Validate(options, level);
        double z = Normal.InvCDF(0, 1, (1 + level) / 2);
        string? noIntervals = WhyNoIntervals();
        var subjects = new SubjectPrediction[rows];
        for (int row = 0; row < rows; row++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (scores.LacksEffect(row))
            {
                subjects[row] = new(
                    Unknown,
                    [.. options.Times.Select(_ => Unknown)],
                    [.. options.Quantiles.Select(_ => Unknown)]
                );
                continue;
            }
            double score = scores.Of(row);
            if (!double.IsFinite(score))
            {
                throw new InputException(
                    $"Row {row + 1}: the risk score overflows. Check the units of the subject's covariates."
                );
            }
            var spread =
                noIntervals is null && !scores.Lacks(row, fit.Covariance!.Coefficients)
                    ? new DeltaMethod(fit.Covariance, scores, row, z)
                    : null;
            subjects[row] = new(
                spread?.OfScore() is { } half ? new(score, score - half, score + half) : new(score),
                [.. options.Times.Select(time => SurvivalAt(time, score, spread))],
                [.. options.Quantiles.Select(probability => Quantile(probability, score, spread))]
            );
        }
        return new(subjects, level, [.. Warnings(subjects, options.Times, noIntervals)]);
    }

    /// <summary>The survival curve averaged over the subjects, which is what Turnbull's curve estimates.</summary>
    public double[] MeanSurvival(
        IReadOnlyList<double> times,
        IReadOnlyList<double>? weights,
        CancellationToken cancellation
    )
    {
        double[] sums = new double[times.Count];
        double total = 0;
        for (int row = 0; row < rows; row++)
        {
            cancellation.ThrowIfCancellationRequested();
            double weight = weights?[row] ?? 1;
            double score = scores.Of(row);
            total += weight;
            for (int i = 0; weight > 0 && i < sums.Length; i++)
                sums[i] += weight * Math.Exp(-Baseline.CumulativeHazard(times[i], score));
        }
        return Array.ConvertAll(sums, sum => sum / total);
    }

    public static void Validate(PredictOptions options, double level)
    {
        if (level is not (> 0 and < 1))
            throw new InputException($"The level {level} must lie between 0 and 1, as 0.95 does.");
        foreach (double time in options.Times.Where(time => time is not (>= 0 and < double.PositiveInfinity)))
            throw new InputException($"Cannot predict at the time {time}: times must be finite and not negative.");
        foreach (double probability in options.Quantiles.Where(probability => probability is not (> 0 and < 1)))
            throw new InputException($"The quantile {probability} must lie between 0 and 1; the median is 0.5.");
    }

    private PredictedValue SurvivalAt(double time, double score, DeltaMethod? spread)
    {
        double hazard = Hazard(time, score);
        double survival = Math.Exp(-hazard);
        if (time <= Baseline.Start && hazard == 0 && spread is not null)
            return new(1, 1, 1);
        return hazard is > 0 and < double.PositiveInfinity && spread?.OfLogHazard(Baseline, time, score) is { } half
            ? new(survival, Math.Exp(-hazard * Math.Exp(half)), Math.Exp(-hazard * Math.Exp(-half)))
            : new(survival);
    }

    // The limits are where the curve crosses the limits of log H at the quantile. That needs no slope, so it suits step
    // functions, and for a Weibull baseline it equals the delta method on log time.
    private PredictedValue Quantile(double probability, double score, DeltaMethod? spread)
    {
        double hazard = probability < 1e-8 ? probability : -Math.Log(1 - probability);
        double time = FirstTimeAt(hazard, score);
        if (!double.IsFinite(time) || spread?.OfLogHazard(Baseline, time, score) is not { } half)
            return new(time);
        double lower = FirstTimeAt(hazard * Math.Exp(-half), score);

        // Far past the data the width is that of the last rate alone. It must not reach back to times at which the
        // curve is well known.
        if (
            Baseline is PiecewiseBaseline
            && time > Baseline.End
            && spread.OfLogHazard(Baseline, Baseline.End, score) is { } halfAtEnd
        )
        {
            lower = Math.Max(lower, Math.Min(Baseline.End, FirstTimeAt(hazard * Math.Exp(-halfAtEnd), score)));
        }
        return new(time, lower, FirstTimeAt(hazard * Math.Exp(half), score));
    }

    // Positive doubles are ordered as their bits are, so 63 halvings find the very first one, in any time unit.
    private double FirstTimeAt(double hazard, double score)
    {
        long below = -1;
        long reached = BitConverter.DoubleToInt64Bits(double.PositiveInfinity);
        while (reached - below > 1)
        {
            long middle = below + (reached - below) / 2;
            if (Hazard(BitConverter.Int64BitsToDouble(middle), score) >= hazard)
                reached = middle;
            else
                below = middle;
        }
        return BitConverter.Int64BitsToDouble(reached);
    }

    private double Hazard(double time, double score) =>
        Baseline.CumulativeHazard(time, score) is >= 0 and var hazard
            ? hazard
            : throw new InputException(
                $"The model has no cumulative hazard at the time {time} for the risk score {score}. "
                    + "Check the covariates' units."
            );

    private string WhySomeLackIntervals =>
        fit.BaselineAtMeans is StepBaseline
            ? "Survival and quantiles have no intervals in a model with a free baseline."
            : "Some predictions have no interval, "
                + "because a covariate is missing or the baseline has no variance at that time.";

    private string? WhyNoIntervals()
    {
        if (fit.Covariance is null)
        {
            return fit.Selection is null
                ? "There are no intervals, because the model has no covariance matrix."
                : "There are no intervals, because a selected model has standard errors only from a bootstrap. "
                    + "Select again with one.";
        }
        return scores.Absent(fit.Covariance.Coefficients) is [_, ..] absent
            ? "There are no intervals: they need every column whose estimate varies, and these are absent: "
                + $"{string.Join(", ", absent.Take(10))}."
            : null;
    }

    private IEnumerable<string> Warnings(SubjectPrediction[] subjects, IReadOnlyList<double> times, string? noIntervals)
    {
        var values = subjects.SelectMany(subject => subject.Survival.Concat(subject.Quantiles));
        if (subjects.Count(subject => double.IsNaN(subject.RiskScore.Estimate)) is > 0 and var unknown)
        {
            yield return $"There is no prediction for {unknown} of {subjects.Length} subjects, "
                + "who lack a value that the model uses.";
        }
        if (Baseline.Start > 0 && values.Any())
        {
            yield return $"Survival and quantiles are conditional on no event by {Baseline.Start:G6}, "
                + "the first entry in the fitted data.";
        }
        var quantiles = subjects.SelectMany(subject => subject.Quantiles).Select(quantile => quantile.Estimate);
        if (times.Concat(quantiles).Any(time => time > Baseline.End && double.IsFinite(time)))
        {
            yield return $"Some times or quantiles lie after {Baseline.End:G6}, "
                + "the last time in the fitted data, so they are extrapolated.";
        }
        if (noIntervals is not null)
            yield return noIntervals;
        else if (values.Any(value => value.Lower is null && double.IsFinite(value.Estimate)))
            yield return WhySomeLackIntervals;
        if (values.Any(value => double.IsInfinity(value.Estimate)))
            yield return "Some quantiles are infinite, because the fitted curve never falls that far.";
        if (fit.Coefficients.Where(c => double.IsNaN(c.Estimate)).Select(c => c.Name).ToList() is [_, ..] leftOut)
        {
            yield return "Predictions ignore columns that the fit left out as constant or repeated: "
                + $"{string.Join(", ", leftOut.Take(10))}.";
        }
    }
}
