using GpuSurv.Contracts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// A proportional hazards model of the assessed subjects' own outcomes, with their risk score as its one covariate, and
/// with the assessed model's strata. Weights and imputations that come from an overfitted model favour or harm it by as
/// much as real signal would; those from this one do not.
/// </summary>
/// <param name="family">Fits that model.</param>
/// <param name="sample">The subjects.</param>
/// <param name="job">Takes the warnings.</param>
internal sealed class Calibration(Family<Cohort> family, ValidationSample sample, Job job)
{
    // In a large cohort every model is rejected. Departures within these bias the estimates too little to warn of.
    private const double HarmlessSlope = 0.2;
    private const double HarmlessRisk = 0.05;

    // A baseline of several pieces needs about this many.
    private const int FewSubjects = 20;

    // The standard deviation of a 0/1 outcome is at most this.
    private const double LargestDeviation = 0.5;

    private const string Advice =
        "The imputation, ipw and aipw estimates rely on it, and are biased. Use --working-model recalibrated.";

    /// <summary>The same subjects in the same order, with the refitted baselines and scores.</summary>
    public Forecast Recalibrate(Forecast forecast)
    {
        WarnIfSparse(forecast);
        return forecast with { Folds = [.. forecast.Folds.Select(Recalibrate)] };
    }

    /// <summary>
    /// Warns if the outcomes reject the model's overall risk at a time, or a slope of 1, which is what a true
    /// proportional hazards model has.
    /// </summary>
    public void Check(Forecast forecast, double time, string prefix)
    {
        if (forecast.Folds is not [var parts])
            return;
        foreach (string fault in new[] { FaultOfSlope(parts), FaultOfRisk(parts, time) }.OfType<string>())
            job.Warn($"{prefix}The model is miscalibrated: {fault} {Advice}");
    }

    private static Baseline? BaselineOf(FitResult fit, ForecastPart part) =>
        fit.BaselineAtMeans ?? fit.Strata.FirstOrDefault(stratum => stratum.Name == part.Stratum)?.BaselineAtMeans;

    private void WarnIfSparse(Forecast forecast)
    {
        const string Harm =
            "which is too few to recalibrate on: the imputation, ipw and aipw estimates are unreliable.";
        double subjects = sample.Frequencies.Sum();
        int folds = forecast.Folds.Count;
        int parts = forecast.Parts.Count();
        if (folds > 1 && subjects < FewSubjects * folds)
            job.Warn($"The outer folds have fewer than {FewSubjects} subjects each, {Harm} Use fewer folds.");
        else if (parts > folds && subjects < FewSubjects * parts)
            job.Warn(
                $"The strata have on average fewer than {FewSubjects} subjects{(folds > 1 ? " in a fold" : "")}, {Harm}"
            );
    }

    private string? FaultOfSlope(ForecastPart[] parts)
    {
        if (!parts[0].Baseline.Transformation.IsIdentity)
            return null;
        if (Fit(parts, withScore: true)?.Coefficients is not [{ StandardError: { } error } slope])
            return null;
        if (!(Math.Abs(slope.Estimate - 1) > Math.Max(HarmlessSlope, AccuracyWarnings.SureErrors * error)))
            return null;
        return $"its risk score has the slope {slope.Estimate:F2} (standard error {error:F2}) in these data, not 1.";
    }

    // Whatever the unknown statuses are, the share with the event lies between two bounds.
    private string? FaultOfRisk(ForecastPart[] parts, double time)
    {
        LandmarkAccuracy known = sample.CountKnown(time, sample.Weights);
        double total = sample.Weights.Sum() - known.NotEntered;
        double least = known.KnownEvents / total;
        double most = 1 - known.KnownFree / total;
        double error = LargestDeviation / Math.Sqrt(total / sample.DesignEffect);
        double slack = HarmlessRisk + AccuracyWarnings.SureErrors * error;
        double risk = parts.Sum(part => part.ExpectedEvents(time, sample.Weights)) / total;
        if (risk >= least - slack && risk <= most + slack)
            return null;
        return $"it expects {100 * risk:F0}% to have had the event by {time:G6}, "
            + $"but {100 * least:F0}% to {100 * most:F0}% have. Check that the times are in the model's unit.";
    }

    private ForecastPart[] Recalibrate(ForecastPart[] parts)
    {
        // Subjects must stay in the order of their risk, so a score that points the wrong way counts as having no
        // effect.
        FitResult? fit = Fit(parts, withScore: true);
        if (fit?.Coefficients is not [{ Estimate: > 0 }])
            fit = Fit(parts, withScore: false);
        return Array.ConvertAll(parts, part => Recalibrated(part, fit));
    }

    private ForecastPart Recalibrated(ForecastPart part, FitResult? fit)
    {
        if (fit is null || BaselineOf(fit, part) is not { } baseline)
        {
            job.Warn(
                "Some subjects' outcomes are too few to recalibrate on, "
                    + "so their weights and imputations come from the assessed model."
            );
            return part;
        }

        double Refitted(double score) => fit.Coefficients is [var slope] ? slope.Estimate * (score - slope.Mean) : 0;
        return part with { Baseline = baseline, Scores = Array.ConvertAll(part.Scores, Refitted) };
    }

    /// <summary>
    /// Null if there is no such fit. Its warnings are of no use to the caller, so it has a job of its own.
    /// </summary>
    private FitResult? Fit(ForecastPart[] parts, bool withScore)
    {
        int[] subjects = [.. parts.SelectMany(part => part.Subjects)];
        var score = new Covariate("score", [.. parts.SelectMany(part => part.Scores)]);
        Cohort cohort = sample.OutcomesOf(subjects) with
        {
            Covariates = withScore ? [score] : [],
            Strata = parts.Length > 1 ? sample.Column(sample.Cohort.Strata, subjects) : null,
        };
        using var quiet = new Job(job.Backend, cancellation: job.Cancellation);
        try
        {
            FitResult fit = family.Fit(cohort, new FitOptions(), quiet);
            return fit.Converged ? fit : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}
