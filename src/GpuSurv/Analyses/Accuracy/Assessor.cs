using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>Assesses one forecast, or two on the same subjects and replicates.</summary>
internal sealed class Assessor
{
    private const int ValuesPerLandmark = LandmarkTally.Estimators * LandmarkTally.Measures;

    // About 200 steps of time, at 150 multiply-adds each.
    private const double CostPerSubject = 3e4;

    private readonly ValidationSample sample;
    private readonly AssessOptions options;
    private readonly Job job;
    private readonly double[] landmarks;
    private readonly int? outerFolds;
    private readonly WorkingModel workingModel;

    // By forecast. Two forecasts share one model of the visits, unless each places the unseen events for it.
    private readonly ObservationModel?[] observationModels;
    private readonly ObservationFit?[] observationFits;
    private readonly ModelAssessor[] assessors;

    private Assessor(
        ValidationSample sample,
        Forecast[] forecasts,
        Family<Cohort> workingFamily,
        AssessOptions options,
        Job job
    )
    {
        this.sample = sample;
        this.options = options;
        this.job = job;
        landmarks = AccuracyWarnings.UsableLandmarks(sample, job);
        outerFolds = forecasts[0].Folds.Count > 1 ? forecasts[0].Folds.Count : null;
        workingModel = options.WorkingModel ?? (outerFolds is null ? WorkingModel.Assessed : WorkingModel.Recalibrated);
        observationModels = new ObservationModel?[forecasts.Length];
        observationFits = new ObservationFit?[forecasts.Length];
        assessors = new ModelAssessor[forecasts.Length];

        var calibration = new Calibration(workingFamily, sample, job);
        bool recalibrates = workingModel == WorkingModel.Recalibrated;
        Forecast[] working = recalibrates ? Array.ConvertAll(forecasts, calibration.Recalibrate) : forecasts;
        HashSet<string> used = [.. forecasts.SelectMany(forecast => forecast.Covariates)];
        for (int model = 0; model < forecasts.Length; model++)
        {
            if (!recalibrates)
                calibration.Check(forecasts[model], landmarks[landmarks.Length / 2], Prefix(model));
            FitObservation(model, working[model], used);
            ObservationFit? fit = observationFits[model];
            assessors[model] = new(sample, forecasts[model], working[model], landmarks, options.Threshold, fit);
        }
    }

    /// <summary>
    /// Rough multiply-adds: the integrals over each subject's visits, for the data and for every replicate.
    /// </summary>
    public static double Cost(Cohort cohort, AssessOptions options) =>
        CostPerSubject * cohort.Count * (1.0 + options.Bootstrap);

    /// <summary>Each model's assessment and, if there are two, that of their difference.</summary>
    /// <param name="models">Of families that accept <see cref="Feature.Accuracy"/>.</param>
    /// <param name="cohort">The validation subjects.</param>
    /// <param name="workingFamily">Fits proportional hazards, for <see cref="Calibration"/>.</param>
    /// <param name="options">The assessment.</param>
    /// <param name="job">The job.</param>
    public static Assessment[] Assess(
        FitResult[] models,
        Cohort cohort,
        Family<Cohort> workingFamily,
        AssessOptions options,
        Job job
    )
    {
        AccuracyChecks.UsedByModels(cohort, models);
        var sample = new ValidationSample(cohort, options, job);
        if (cohort.Folds is not null)
            job.Warn("The cohort's folds play no part, since a model that is already fitted is assessed on everybody.");
        Forecast[] forecasts = Array.ConvertAll(models, model => Forecast.Of(model, sample));
        return Assess(sample, forecasts, workingFamily, options, job);
    }

    /// <summary>An assessment for each forecast; for two, a third holds their differences.</summary>
    public static Assessment[] Assess(
        ValidationSample sample,
        Forecast[] forecasts,
        Family<Cohort> workingFamily,
        AssessOptions options,
        Job job
    ) => new Assessor(sample, forecasts, workingFamily, options, job).Run();

    /// <summary>By forecast, landmark, estimator and measure; then, for two forecasts, their differences.</summary>
    private static double[] Values(LandmarkTally[][] tallies)
    {
        double[][] values = Array.ConvertAll(tallies, own => own.SelectMany(tally => tally.Values()).ToArray());
        if (values is not [var first, var second])
            return values[0];
        return [.. first, .. second, .. first.Zip(second, (a, b) => a - b)];
    }

    private string Prefix(int model)
    {
        if (assessors.Length == 1)
            return "";
        return model == 0 ? "First model: " : "Second model: ";
    }

    private void FitObservation(int model, Forecast working, IReadOnlySet<string> used)
    {
        const string NoWeights = "There are no ipw and aipw estimates";
        if (sample.HasLateEntry)
        {
            job.Warn($"{NoWeights}: the weights do not allow for late entry.");
        }
        else if (sample.Cohort.FollowUp is null)
        {
            job.Warn($"{NoWeights}: the weights need the time of every visit, and the data hold only intervals.");
        }
        else if (model > 0 && !options.AfterEvent)
        {
            observationModels[model] = observationModels[0];
            observationFits[model] = observationFits[0];
        }
        else
        {
            var observation = new ObservationModel(sample, working, used, options, job);
            observationModels[model] = observation;
            observationFits[model] = observation.Fit(sample.Weights, null, out string cause, job.Cancellation);
            if (observationFits[model] is null)
                job.Warn($"{NoWeights}: {cause}.");
        }
    }

    private Assessment[] Run()
    {
        LandmarkTally[][] tallies = Tally(sample.Weights, observationFits, withCurves: true, job.Workspace);
        double[] values = Values(tallies);
        for (int model = 0; model < tallies.Length; model++)
            AccuracyWarnings.OfTallies(sample, landmarks, tallies[model], Prefix(model), job);
        if (outerFolds is not null && values.All(double.IsNaN))
        {
            throw new InputException(
                $"None of the {outerFolds:N0} outer folds has subjects known to be on both sides of a landmark, "
                    + "so there is nothing to compare. Use fewer folds."
            );
        }

        AccuracyMeasure[] measures = Array.ConvertAll(values, value => new AccuracyMeasure(value));
        BootstrapSummary? bootstrap = null;
        if (options.Bootstrap > 0)
            (measures, bootstrap) = AccuracyBootstrap.Run(sample, values, options, job, Replicate);
        IEnumerable<AccuracyMeasure[]> byModel = measures.Chunk(landmarks.Length * ValuesPerLandmark);
        return [.. byModel.Select((own, model) => Describe(model, own, tallies.ElementAtOrDefault(model), bootstrap))];
    }

    private LandmarkTally[][] Tally(double[] weights, ObservationFit?[] fits, bool withCurves, Workspace workspace) =>
        [
            .. assessors.Zip(fits, (assessor, fit) =>
                assessor.Tally(weights, fit, withCurves, workspace, job.Cancellation)
            ),
        ];

    private double[] Replicate(double[] weights, Workspace workspace)
    {
        var refits = new ObservationFit?[assessors.Length];
        for (int model = 0; model < refits.Length; model++)
        {
            if (model > 0 && observationModels[model] == observationModels[0])
                refits[model] = refits[0];
            else if (observationFits[model] is { } start)
                refits[model] = observationModels[model]!.Fit(weights, start, out _, job.Cancellation);
        }

        return Values(Tally(weights, refits, withCurves: false, workspace));
    }

    /// <summary>The difference of two models comes as a third, with no tallies and no model of the visits.</summary>
    private Assessment Describe(
        int model,
        AccuracyMeasure[] measures,
        LandmarkTally[]? tallies,
        BootstrapSummary? bootstrap
    )
    {
        ObservationFit? fit = observationFits.ElementAtOrDefault(model);
        bool hasDropOuts = observationModels.ElementAtOrDefault(model)?.HasDropOuts == true;
        LandmarkAccuracy[] described = Array.ConvertAll(sample.Landmarks, each => Describe(each, measures, tallies));
        return new(job.Backend.Name, sample.Frequencies.Sum(), described)
        {
            Placement = job.Backend.Placement,
            VisitCoefficients = fit?.Visits.Coefficients,
            DropOutCoefficients = hasDropOuts ? fit?.DropOuts.Coefficients : null,
            WorkingModel = workingModel,
            OuterFolds = outerFolds,
            Bootstrap = bootstrap,
            Warnings = job.Warnings,
        };
    }

    private LandmarkAccuracy Describe(LandmarkAccuracy landmark, AccuracyMeasure[] measures, LandmarkTally[]? tallies)
    {
        int position = Array.IndexOf(landmarks, landmark.Time);
        if (position < 0)
            return landmark;
        LandmarkTally? tally = tallies?[position];
        List<AccuracyEstimate> estimates = [];
        foreach (AccuracyEstimator estimator in Enum.GetValues<AccuracyEstimator>())
        {
            int first = position * ValuesPerLandmark + (int)estimator * LandmarkTally.Measures;
            var estimate = new AccuracyEstimate(estimator, measures[first], measures[first + 1], measures[first + 2]);
            if (!double.IsNaN(estimate.Auc.Estimate))
                estimates.Add(estimate with { Roc = tally?.Roc(estimator) ?? [] });
        }

        return landmark with
        {
            Estimators = [.. estimates],
            Weights = tally?.Weights,
        };
    }
}
