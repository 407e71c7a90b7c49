using GpuSurv.Data.Cohorts;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Analyses.Prediction;

/// <summary>
/// Predictions from any one <see cref="Baseline"/>, with fixed covariates or along a history. Every interval is
/// symmetric on the scale of log cumulative hazard.
/// </summary>
internal sealed class Predictor
{
    // Below this −log(1 − p) loses half its digits, while p itself is right to as many.
    private const double TinyProbability = 1e-8;

    private readonly FitResult fit;
    private readonly Baseline baseline;
    private readonly NewSubjects subjects;
    private readonly RiskScores scores;

    public Predictor(FitResult fit, NewSubjects subjects)
    {
        RequireUsable(fit);
        this.fit = fit;
        this.subjects = subjects;
        baseline = fit.BaselineAtMeans!;
        scores = new RiskScores(fit, subjects);
    }

    /// <summary>Whether a fit has one baseline, or one in each stratum.</summary>
    public static bool HasBaseline(FitResult fit) =>
        fit.Strata.Count == 0
            ? fit.BaselineAtMeans is not null
            : fit.Strata.All(stratum => stratum.BaselineAtMeans is not null);

    public static void RequireUsable(FitResult fit)
    {
        if (!fit.Converged || fit.Coefficients.Any(coefficient => double.IsInfinity(coefficient.Estimate)))
        {
            throw new InputException(
                "The model did not converge, so it cannot predict. Deal with the warnings of its fit, and fit it again."
            );
        }
        if (!HasBaseline(fit))
            throw new InputException($"This {fit.Model} model has no single baseline, so it gives no survival curve.");
    }

    public static void Validate(PredictOptions options, double level)
    {
        if (level is not (> 0 and < 1))
            throw new InputException($"The level {level} must lie between 0 and 1, as 0.95 does.");
        foreach (double time in options.Times)
        {
            if (time is not (>= 0 and < double.PositiveInfinity))
                throw new InputException($"Cannot predict at the time {time}: times must be finite and not negative.");
        }
        foreach (double probability in options.Quantiles)
        {
            if (probability is not (> 0 and < 1))
                throw new InputException($"The quantile {probability} must lie between 0 and 1; the median is 0.5.");
        }
    }

    public PredictionResult Predict(PredictOptions options, CancellationToken cancellation)
    {
        double level = options.Level ?? fit.Level;
        Validate(options, level);
        string? whyNoIntervals = WhyNoIntervals();
        double? criticalValue = whyNoIntervals is null ? Normal.InvCDF(0, 1, (1 + level) / 2) : null;
        var predictions = new SubjectPrediction[subjects.Count];
        for (int subject = 0; subject < predictions.Length; subject++)
        {
            cancellation.ThrowIfCancellationRequested();
            predictions[subject] = Predict(subject, options, criticalValue);
        }

        return new(predictions, level, [.. Warnings(predictions, options.Times, whyNoIntervals)]);
    }

    private SubjectPrediction Predict(int subject, PredictOptions options, double? criticalValue)
    {
        int[] rows = subjects.PositionsOf(subject);
        if (Array.Exists(rows, scores.LacksEffect))
            return SubjectPrediction.Unknown(options.Times.Count, options.Quantiles.Count);
        double[] ownScores = Array.ConvertAll(rows, scores.Of);
        if (!Array.TrueForAll(ownScores, double.IsFinite))
        {
            throw new InputException(
                $"{subjects.PlaceOf(subject)}: the risk score overflows. Check the units of the subject's covariates."
            );
        }

        var hazard = new SubjectHazard(baseline, Array.ConvertAll(rows, subjects.SegmentAt), ownScores);
        DeltaMethod? spread = null;
        if (criticalValue is not null && !Array.Exists(rows, row => scores.Lacks(row, fit.Covariance!.Coefficients)))
            spread = new(fit.Covariance!, scores, rows, criticalValue.Value);
        double score = ownScores[0];
        double? halfWidth = spread?.OfScore();
        return new(
            new(score, score - halfWidth, score + halfWidth),
            [.. options.Times.Select(time => SurvivalAt(time, hazard, spread))],
            [.. options.Quantiles.Select(probability => Quantile(probability, hazard, spread))]
        );
    }

    private PredictedValue SurvivalAt(double time, SubjectHazard hazard, DeltaMethod? spread)
    {
        double value = hazard.At(time);
        double survival = Math.Exp(-value);
        if (time <= baseline.Start && value == 0 && spread is not null)
            return new(1, 1, 1);
        if (spread?.OfLogHazard(hazard, time) is not { } halfWidth)
            return new(survival);
        return new(survival, Math.Exp(-value * Math.Exp(halfWidth)), Math.Exp(-value * Math.Exp(-halfWidth)));
    }

    // The limits are where the curve crosses the limits of log H at the quantile. That needs no slope, so it suits step
    // functions, and for a Weibull baseline it equals the delta method on log time.
    private PredictedValue Quantile(double probability, SubjectHazard hazard, DeltaMethod? spread)
    {
        double target = probability < TinyProbability ? probability : -Math.Log(1 - probability);
        double time = hazard.FirstTimeAt(target);
        if (!double.IsFinite(time) || spread?.OfLogHazard(hazard, time) is not { } halfWidth)
            return new(time);
        double lower = hazard.FirstTimeAt(target * Math.Exp(-halfWidth));
        double upper = hazard.FirstTimeAt(target * Math.Exp(halfWidth));

        // Far past the data the width is that of the last rate alone. It must not reach back to times at which the
        // curve is well known.
        bool restsOnLastRate = baseline.ExtendsLastRate && time > baseline.End;
        if (restsOnLastRate && spread.OfLogHazard(hazard, baseline.End) is { } halfWidthAtEnd)
        {
            double lowerByEnd = hazard.FirstTimeAt(target * Math.Exp(-halfWidthAtEnd));
            lower = Math.Max(lower, Math.Min(baseline.End, lowerByEnd));
        }

        return new(time, lower, upper);
    }

    private string? WhyNoIntervals()
    {
        if (fit.Covariance is null)
        {
            return fit.Selection is null
                ? "There are no intervals, because the model has no covariance matrix."
                : "There are no intervals, because a selected model has standard errors only from a bootstrap. "
                    + "Select again with one.";
        }

        string[] absent = scores.Absent(fit.Covariance.Coefficients);
        if (absent.Length == 0)
            return null;
        return "There are no intervals: they need every column whose estimate varies, "
            + $"and these are absent: {RiskScores.List(absent)}.";
    }

    private IEnumerable<string> Warnings(
        SubjectPrediction[] predictions,
        IReadOnlyList<double> times,
        string? whyNoIntervals
    )
    {
        var values = predictions.SelectMany(subject => subject.Survival.Concat(subject.Quantiles));
        if (baseline.Start > 0 && values.Any())
        {
            yield return $"Survival and quantiles are conditional on no event by {baseline.Start:G6}, "
                + "the first entry in the fitted data.";
        }

        var quantiles = predictions.SelectMany(subject => subject.Quantiles).Select(quantile => quantile.Estimate);
        if (times.Concat(quantiles).Any(time => time > baseline.End && double.IsFinite(time)))
        {
            yield return $"Some times or quantiles lie after {baseline.End:G6}, the last time in the fitted data, "
                + "so they are extrapolated.";
        }

        if (whyNoIntervals is not null)
            yield return whyNoIntervals;
        else if (values.Any(value => value.Lower is null && double.IsFinite(value.Estimate)))
            yield return WhySomeLackIntervals();
        if (values.Any(value => double.IsInfinity(value.Estimate)))
            yield return "Some quantiles are infinite, because the fitted curve never falls that far.";

        string[] leftOut = [.. fit.Coefficients.Where(each => double.IsNaN(each.Estimate)).Select(each => each.Name)];
        if (leftOut.Length > 0)
        {
            yield return "Predictions ignore columns that the fit left out as constant or repeated: "
                + $"{RiskScores.List(leftOut)}.";
        }
    }

    private string WhySomeLackIntervals() =>
        baseline.IsFree
            ? "Survival and quantiles have no intervals in a model with a free baseline."
            : "Some predictions have no interval, because a covariate is missing "
                + "or the baseline has no variance at that time, as where the data do not determine it.";
}
