namespace GpuSurv;

/// <summary>
/// A proportional hazards model of the assessed subjects' own outcomes, with their risk score as its one covariate.
/// Weights and imputations that come from an overfitted model favour or harm it by as much as real signal would; those
/// from this one do not.
/// </summary>
internal static class Calibration
{
    private const double HarmlessSlope = 0.2;
    private const double HarmlessRisk = 0.05;
    private const int FewSubjects = 20;

    private static readonly FitOptions Options = new();

    /// <summary>The same subjects in the same order, with the refitted baselines and scores.</summary>
    public static Forecast Recalibrate(Forecast forecast, ValidationSample sample, Job job)
    {
        if (forecast.Parts.Count > 1 && sample.Weights.Sum() < FewSubjects * forecast.Parts.Count)
        {
            job.Warn(
                $"The outer folds have fewer than {FewSubjects} subjects each, which is too few to "
                    + "recalibrate on: the imputation, ipw and aipw estimates are unreliable. Use fewer folds."
            );
        }
        return forecast with { Parts = [.. forecast.Parts.Select(part => Recalibrate(part, sample, job))] };
    }

    /// <summary>
    /// Warns if the outcomes reject the model's overall risk at a time, or a slope of 1, which is what a true
    /// proportional hazards model has.
    /// </summary>
    public static void Check(Forecast forecast, ValidationSample sample, double time, string prefix, Job job)
    {
        const string Advice =
            "The imputation, ipw and aipw estimates rely on it, and are biased. Use --working-model recalibrated.";
        if (forecast.Parts is not [var part])
            return;
        if (
            part.Baseline is not StepBaseline { Transform.IsIdentity: false }
            && Fit(part, sample, withScore: true, job) is { Coefficients: [{ StandardError: { } error } slope] }
            && Math.Abs(slope.Estimate - 1) > Math.Max(HarmlessSlope, 3 * error)
        )
        {
            job.Warn(
                $"{prefix}The model is miscalibrated: its risk score has the slope "
                    + $"{slope.Estimate:F2} (standard error {error:F2}) in these data, not 1. {Advice}"
            );
        }

        // Whatever the unknown statuses are, the share with the event lies between two bounds.
        LandmarkAccuracy known = Array.Find(sample.Landmarks, landmark => landmark.Time == time)!;
        double total = sample.Weights.Sum() - known.NotEntered;
        double slack = HarmlessRisk + 1.5 / Math.Sqrt(total);
        double risk =
            LateEntry
                .Entered(part, time)
                .Sum(place => sample.Weights[part.Subjects[place]] * (1 - Math.Exp(-part.HazardOf(place, time))))
            / total;
        double least = known.KnownEvents / total;
        double most = 1 - known.KnownFree / total;
        if (risk < least - slack || risk > most + slack)
        {
            job.Warn(
                $"{prefix}The model is miscalibrated: it expects {100 * risk:F0}% to have "
                    + $"had the event by {time:G6}, but {100 * least:F0}% to {100 * most:F0}% have. "
                    + $"Check that the times are in the model's unit. {Advice}"
            );
        }
    }

    private static ForecastPart Recalibrate(ForecastPart part, ValidationSample sample, Job job)
    {
        // Subjects must stay in the order of their risk, so a score that points the wrong way counts as having no
        // effect.
        if (
            Fit(part, sample, withScore: true, job) is
            { Coefficients: [{ Estimate: > 0 } slope], BaselineAtMeans: { } baseline }
        )
        {
            return part with
            {
                Baseline = baseline,
                Scores = Array.ConvertAll(part.Scores, score => slope.Estimate * (score - slope.Mean)),
            };
        }
        if (Fit(part, sample, withScore: false, job) is { BaselineAtMeans: { } common })
            return part with { Baseline = common, Scores = new double[part.Scores.Length] };
        job.Warn(
            "Some subjects' outcomes are too few to recalibrate on, "
                + "so their weights and imputations come from the assessed model."
        );
        return part;
    }

    /// <summary>
    /// Null if there is no such fit. Its warnings are of no use to the caller, so it has a job of its own.
    /// </summary>
    private static FitResult? Fit(ForecastPart part, ValidationSample sample, bool withScore, Job job)
    {
        double[] Take(double[] values) => Array.ConvertAll(part.Subjects, i => values[i]);
        var cohort = new Cohort(Take(sample.Left), Take(sample.Right), withScore ? [new("score", part.Scores)] : [])
        {
            Weights = Take(sample.Weights),
            TruncateLeft = part.Entries,
        };
        using var quiet = new Job(job.Backend, cancellation: job.Cancellation);
        try
        {
            return Options.Model.Family.Fit(cohort, Options, quiet) is { Converged: true } fit ? fit : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}
