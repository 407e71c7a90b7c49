namespace GpuSurv;

/// <summary>Assesses one forecast, or two on the same subjects and replicates.</summary>
internal sealed class Assessor
{
    /// <summary>
    /// Rough multiply-adds: the integrals over each subject's visits, for the data and for every replicate.
    /// </summary>
    public static double Cost(Cohort cohort, AssessOptions options) => 3e4 * cohort.Count * (1.0 + options.Bootstrap);

    /// <summary>Each model's assessment and, if there are two, that of their difference.</summary>
    public static Assessment[] Assess(FitResult[] models, Cohort cohort, AssessOptions options, Job job)
    {
        var sample = new ValidationSample(cohort, options, job);
        return Assess(sample, Array.ConvertAll(models, model => Forecast.Of(model, sample)), options, job);
    }

    private const int PerLandmark = LandmarkTally.Estimators * LandmarkTally.Measures;

    private readonly ValidationSample sample;
    private readonly AssessOptions options;
    private readonly Job job;
    private readonly double[] landmarks;
    private readonly int? outerFolds;
    private readonly WorkingModel workingModel;

    // By forecast. Two forecasts share one model, unless each places the unseen events for it.
    private readonly ObservationModel?[] models;
    private readonly ObservationFit?[] fits;
    private readonly ModelAssessor[] assessors;

    private Assessor(ValidationSample sample, Forecast[] forecasts, AssessOptions options, Job job)
    {
        this.sample = sample;
        this.options = options;
        this.job = job;
        landmarks = AccuracyWarnings.UsableLandmarks(sample, job);
        outerFolds = forecasts[0].Parts.Count > 1 ? forecasts[0].Parts.Count : null;
        workingModel = options.WorkingModel ?? (outerFolds is null ? WorkingModel.Assessed : WorkingModel.Recalibrated);
        Forecast[] working =
            workingModel == WorkingModel.Assessed
                ? forecasts
                : Array.ConvertAll(forecasts, forecast => Calibration.Recalibrate(forecast, sample, job));
        models = new ObservationModel?[forecasts.Length];
        fits = new ObservationFit?[forecasts.Length];
        HashSet<string> used = [.. forecasts.SelectMany(forecast => forecast.Covariates)];
        for (int m = 0; m < forecasts.Length; m++)
        {
            if (workingModel == WorkingModel.Assessed)
                Calibration.Check(forecasts[m], sample, landmarks[landmarks.Length / 2], Prefix(m), job);
            string cause = sample.Entries is not []
                ? "the weights do not allow for late entry"
                : "the weights need the time of every visit, and the data hold only intervals";
            if (sample.Cohort.FollowUp is not null && m > 0 && !options.AfterEvent)
            {
                models[m] = models[0];
                fits[m] = fits[0];
                continue;
            }

            if (sample.Cohort.FollowUp is not null)
            {
                fits[m] = (models[m] = new(sample, working[m], used, options, job)).Fit(
                    sample.Weights,
                    null,
                    out cause,
                    job.Cancellation
                );
            }
            if (fits[m] is null)
                job.Warn($"There are no ipw and aipw estimates: {cause}.");
        }

        assessors =
        [
            .. forecasts.Select(
                (forecast, m) => new ModelAssessor(sample, forecast, working[m], landmarks, options.Threshold, fits[m])
            ),
        ];
    }

    /// <summary>An assessment for each forecast; for two, a third holds their differences.</summary>
    public static Assessment[] Assess(ValidationSample sample, Forecast[] forecasts, AssessOptions options, Job job) =>
        new Assessor(sample, forecasts, options, job).Run();

    /// <summary>By forecast, landmark, estimator and measure; then, for two forecasts, their differences.</summary>
    private static double[] Values(LandmarkTally[][] tallies)
    {
        double[][] values = Array.ConvertAll(tallies, double[] (own) => [.. own.SelectMany(tally => tally.Values())]);
        return values is [var first, var second]
            ? [.. first, .. second, .. first.Zip(second, (a, b) => a - b)]
            : values[0];
    }

    private string Prefix(int model) =>
        models.Length == 1 ? ""
        : model == 0 ? "First model: "
        : "Second model: ";

    private Assessment[] Run()
    {
        LandmarkTally[][] tallies =
        [
            .. assessors.Select(
                (assessor, m) => assessor.Tally(sample.Weights, fits[m], true, job.Workspace, job.Cancellation)
            ),
        ];
        double[] values = Values(tallies);
        for (int m = 0; m < tallies.Length; m++)
            AccuracyWarnings.OfTallies(landmarks, tallies[m], Prefix(m), job);
        if (outerFolds is not null && values.All(double.IsNaN))
        {
            throw new InputException(
                $"None of the {outerFolds:N0} outer folds has subjects known to be on both sides of a landmark, "
                    + "so there is nothing to compare. Use fewer folds."
            );
        }
        (AccuracyMeasure[] measures, BootstrapSummary? bootstrap) =
            options.Bootstrap == 0
                ? (Array.ConvertAll(values, value => new AccuracyMeasure(value)), null)
                : AccuracyBootstrap.Run(sample, values, options, job, Replicate);
        return
        [
            .. measures
                .Chunk(landmarks.Length * PerLandmark)
                .Select(
                    (own, m) =>
                        new Assessment(
                            job.Backend.Name,
                            sample.Weights.Sum(),
                            Array.ConvertAll(sample.Landmarks, landmark =>
                                Describe(landmark, own, tallies.ElementAtOrDefault(m))
                            )
                        )
                        {
                            VisitCoefficients = fits.ElementAtOrDefault(m)?.Visits.Coefficients,
                            DropOutCoefficients = models.ElementAtOrDefault(m) is { HasDropOuts: true }
                                ? fits[m]?.DropOuts.Coefficients
                                : null,
                            WorkingModel = workingModel,
                            OuterFolds = outerFolds,
                            Bootstrap = bootstrap,
                            Warnings = job.Warnings,
                        }
                ),
        ];
    }

    private double[] Replicate(double[] frequencies, Workspace workspace)
    {
        var refits = new ObservationFit?[fits.Length];
        for (int m = 0; m < fits.Length; m++)
        {
            refits[m] =
                fits[m] is null ? null
                : m > 0 && models[m] == models[0] ? refits[0]
                : models[m]!.Fit(frequencies, fits[m], out _, job.Cancellation);
        }
        return Values([
            .. assessors.Select(
                (assessor, m) => assessor.Tally(frequencies, refits[m], false, workspace, job.Cancellation)
            ),
        ]);
    }

    private LandmarkAccuracy Describe(LandmarkAccuracy landmark, AccuracyMeasure[] measures, LandmarkTally[]? tallies)
    {
        int l = Array.IndexOf(landmarks, landmark.Time);
        if (l < 0)
            return landmark;
        IEnumerable<AccuracyEstimate> estimates = measures
            .Skip(l * PerLandmark)
            .Take(PerLandmark)
            .Chunk(LandmarkTally.Measures)
            .Select((own, e) => new AccuracyEstimate((AccuracyEstimator)e, own[0], own[1], own[2]))
            .Where(estimate => !double.IsNaN(estimate.Auc.Estimate));
        return landmark with
        {
            Estimators =
            [
                .. estimates.Select(estimate => estimate with { Roc = tallies?[l].Roc(estimate.Estimator) ?? [] }),
            ],
            Weights = tallies?[l].Weights,
        };
    }
}
