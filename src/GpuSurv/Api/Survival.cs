using GpuSurv.Analyses.Curves;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Joint;
using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Api;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Families.Effects;
using GpuSurv.Families.Pooled;
using GpuSurv.Families.TwoPhase;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

/// <summary>
/// The analyses. Each throws <see cref="InputException"/> for data or options that cannot be analysed.
/// </summary>
public static class Survival
{
    /// <summary>Fits a model by maximum likelihood, with standard errors, intervals and tests.</summary>
    public static FitResult Fit(
        Cohort cohort,
        FitOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new FitOptions();
        RefusePenalty(options, nameof(Fit), nameof(Select));
        return new Analysis<Cohort>(options.Model.Family, cohort, progress, cancellation).Fit(options);
    }

    /// <summary>
    /// Selects covariates with a penalty: fits a path of λ, chooses one, and bootstraps that fit if asked.
    /// </summary>
    public static FitResult Select(
        Cohort cohort,
        SelectOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new SelectOptions();
        return new Analysis<Cohort>(options.Model.Family, cohort, progress, cancellation).Select(options);
    }

    /// <summary>
    /// Selects covariates by tests, one at a time; a factor moves whole. The result has zeros for the rest, and no
    /// standard errors.
    /// </summary>
    public static FitResult Stepwise(
        Cohort cohort,
        StepwiseOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new StepwiseOptions();
        Family<Cohort> family = options.Model.Family;
        cohort = cohort with { Robust = options.Robust };
        FamilyCatalog.Require(family, Feature.Stepwise | Features.Of(cohort));
        options.Check();
        double cost = family.Cost(cohort, fits: cohort.Covariates.Count);
        FitResult Search(Job job) => new StepwiseSearch(family.Bind(cohort, job)!, options, job).Run();
        return JobRunner
            .Run(options, cost, progress, OffsetChecks.Before(cohort, Search), cancellation)
            .WithEntriesOf(cohort);
    }

    /// <summary>
    /// Turnbull's (1976) nonparametric estimate of the survival function. Covariates are ignored. The band redraws
    /// whole clusters, and whole subjects of start and stop rows. A curve may not mix strata: give them as
    /// <see cref="CurveOptions.By"/>.
    /// </summary>
    public static CurveResult Curve(
        Cohort cohort,
        CurveOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new CurveOptions();
        CurveEstimator.Check(cohort, options);
        CurveResult Work(Job job) => CurveEstimator.Estimate(cohort, options, job);
        return JobRunner.Run(options, CurveEstimator.Cost(cohort, options), progress, Work, cancellation);
    }

    /// <summary>
    /// Tests each marker in turn, adjusted for the cohort's covariates. Subjects are matched by
    /// <see cref="Cohort.Ids"/>, which only start and stop rows may repeat.
    /// </summary>
    public static ScreenResult Screen(
        Cohort cohort,
        MarkerSet markers,
        ScreenOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new ScreenOptions();
        Family<Cohort> family = options.Model.Family;
        FamilyCatalog.Require(family, Feature.Screens | Features.Of(cohort) | Features.Of(options.NullFit));
        options.Check();
        ScreenResult Work(Job job) => CohortScreen.Run(family, cohort.For(options.NullFit), markers, options, job);
        return JobRunner.Run(
            options,
            Screener.Cost(markers, options.Test),
            progress,
            OffsetChecks.Before(cohort, Work),
            cancellation
        );
    }

    /// <summary>
    /// Screens several outcomes in one pass over the markers. Each has a cohort of its own, and one that cannot be
    /// fitted does not stop the others. Against a screen of one outcome alone, each z agrees to 1%, and each result
    /// with p below 0.001 is the same. The results are in the dictionary's order.
    /// </summary>
    public static IReadOnlyList<OutcomeScreen> ScreenOutcomes(
        IReadOnlyDictionary<string, Cohort> outcomes,
        MarkerSet markers,
        ScreenOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(outcomes);
        ArgumentNullException.ThrowIfNull(markers);
        foreach (Cohort cohort in outcomes.Values)
            ArgumentNullException.ThrowIfNull(cohort, nameof(outcomes));
        return ManyOutcomes.Screen(
            [.. outcomes.Select(outcome => new OutcomeSource(outcome.Key, () => outcome.Value))],
            markers,
            options ?? new ScreenOptions(),
            progress,
            cancellation
        );
    }

    /// <summary>
    /// Selects among the cohort's covariates and any number of markers in one penalised model. Genotypes stay packed.
    /// The result lists the covariates, and the markers that are in the model anywhere on the path or in a bootstrap
    /// replicate.
    /// </summary>
    public static FitResult SelectMarkers(
        Cohort cohort,
        MarkerSet markers,
        SelectOptions? options = null,
        JointOptions? joint = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new SelectOptions();
        joint ??= new JointOptions();
        Family<Cohort> family = options.Model.Family;
        FamilyCatalog.Require(family, Feature.JointMarkers | Features.Of(cohort) | Features.Of(options));
        options.Checkpoint?.RequireSameReading(markers.Rereading);
        double cost = Workload.PointsOfPath * Screener.Cost(markers) * (1 + options.Folds + options.Bootstrap);
        FitResult Work(Job job) => JointSelector.Select(family, cohort.For(options), markers, options, joint, job);
        return JobRunner
            .Run(options, cost, progress, OffsetChecks.Before(cohort, Work), cancellation)
            .WithEntriesOf(cohort);
    }

    /// <summary>
    /// Fits a pooled logistic regression to scheduled visits, with standard errors, intervals, and Wald's and score
    /// tests.
    /// </summary>
    /// <param name="data">The visits.</param>
    /// <param name="model">The model, which takes the place of <see cref="FitOptions.Model"/>.</param>
    /// <param name="options">The solver, the bootstrap and the back end.</param>
    /// <param name="progress">Hears how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static FitResult FitPooled(
        PooledData data,
        PooledModel? model = null,
        FitOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new FitOptions();
        RefusePenalty(options, nameof(FitPooled), nameof(SelectPooled));
        var family = new PooledFamily(model ?? new());
        RefuseEventModel(options.Model, family);
        return new Analysis<PooledData>(family, data, progress, cancellation).Fit(options);
    }

    /// <summary>
    /// Selects the covariates of a pooled logistic regression with a penalty. The parameters are as for
    /// <see cref="FitPooled"/>.
    /// </summary>
    public static FitResult SelectPooled(
        PooledData data,
        PooledModel? model = null,
        SelectOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new SelectOptions();
        var family = new PooledFamily(model ?? new());
        RefuseEventModel(options.Model, family);
        return new Analysis<PooledData>(family, data, progress, cancellation).Select(options);
    }

    /// <summary>
    /// Tests each marker in turn in a pooled logistic regression, adjusted for the covariates. Subjects are matched by
    /// id.
    /// </summary>
    /// <param name="data">The visits.</param>
    /// <param name="markers">One value of each marker for each subject.</param>
    /// <param name="model">The model, which takes the place of <see cref="ScreenOptions.Model"/>.</param>
    /// <param name="options">The test, the filters and the back end.</param>
    /// <param name="separateEffects">
    /// Gives a marker an effect on each of two progressions, with two degrees of freedom, in place of one on both.
    /// </param>
    /// <param name="progress">Hears how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static ScreenResult ScreenPooled(
        PooledData data,
        MarkerSet markers,
        PooledModel? model = null,
        ScreenOptions? options = null,
        bool separateEffects = false,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new ScreenOptions();
        var family = new PooledFamily(model ?? new());
        RefuseEventModel(options.Model, family);
        FamilyCatalog.Require(family, Feature.Screens | Features.Of(data) | Features.Of(options.NullFit));
        options.Check();
        ScreenResult Work(Job job) => family.Screen(data.For(options.NullFit), markers, separateEffects, options, job);
        return JobRunner.Run(
            options,
            Screener.Cost(markers, options.Test),
            progress,
            OffsetChecks.Before(data, Work),
            cancellation
        );
    }

    /// <summary>Fits the two-phase model, and tests whether each covariate acts equally in both phases.</summary>
    public static FitResult FitTwoPhase(
        CountData data,
        TwoPhaseModel? model = null,
        FitOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new FitOptions();
        RefusePenalty(options, nameof(FitTwoPhase), nameof(SelectTwoPhase));
        var family = new TwoPhaseFamily(model ?? new());
        RefuseEventModel(options.Model, family);
        return new Analysis<CountData>(family, data, progress, cancellation).Fit(options);
    }

    /// <summary>
    /// Selects covariates for the two-phase model. Under <see cref="PenaltyKind.GroupLasso"/>, which applies where
    /// there are no options, each covariate's pair of effects enters or leaves together.
    /// </summary>
    public static FitResult SelectTwoPhase(
        CountData data,
        TwoPhaseModel? model = null,
        SelectOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new SelectOptions { Penalty = PenaltyKind.GroupLasso };
        var family = new TwoPhaseFamily(model ?? new());
        RefuseEventModel(options.Model, family);
        return new Analysis<CountData>(family, data, progress, cancellation).Select(options);
    }

    /// <summary>
    /// Fits proportional intensities to panel counts, with a free baseline and normal random effects for each event
    /// type, and with several types a random intercept that they share (Zeng and Lin 2021).
    /// </summary>
    public static FitResult FitPanel(
        CountData counts,
        PanelOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(counts);
        options ??= new PanelOptions();
        return new Analysis<CountData>(new PanelFamily(options), counts, progress, cancellation).Fit(options.Fitting);
    }

    /// <summary>
    /// Estimates a model's prediction error, Brier score, ROC curves and AUC in an interval-censored validation cohort
    /// (Wu and Cook 2020).
    /// </summary>
    public static Assessment Assess(
        FitResult model,
        Cohort cohort,
        AssessOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(options);
        return new AccuracyAnalysis(cohort, options, progress, cancellation).Assess(model)[0];
    }

    /// <summary>Assesses two models on one cohort, with paired intervals for their differences.</summary>
    public static PairedAssessment AssessPair(
        FitResult first,
        FitResult second,
        Cohort cohort,
        AssessOptions options,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(first);
        ArgumentNullException.ThrowIfNull(second);
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(options);
        Assessment[] results = new AccuracyAnalysis(cohort, options, progress, cancellation).Assess(first, second);
        return new(results[0], results[1], results[2].Landmarks);
    }

    /// <summary>
    /// Assesses a whole selection with no second cohort: each subject is predicted by a selection, tuning included,
    /// that never saw its fold.
    /// </summary>
    /// <param name="cohort">The subjects. Their <see cref="Cohort.Folds"/>, if any, are the outer folds.</param>
    /// <param name="selection">The selection to repeat in each fold. Its back end and bootstrap are not used.</param>
    /// <param name="options">The assessment.</param>
    /// <param name="outerFolds">The number of outer folds, unless the cohort brings its own.</param>
    /// <param name="progress">Told how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Assessment CrossValidate(
        Cohort cohort,
        SelectOptions selection,
        AssessOptions options,
        int outerFolds = 5,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(selection);
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(options);
        return new AccuracyAnalysis(cohort, options, progress, cancellation).CrossValidate(selection, outerFolds);
    }

    private static void RefusePenalty(FitOptions options, string method, string selectingMethod)
    {
        if (options is SelectOptions)
            throw new InputException($"{method} applies no penalty. Give it FitOptions, or call {selectingMethod}.");
    }

    /// <summary>
    /// A family with data of its own kind takes its model as an argument, so one in the options would be ignored.
    /// </summary>
    private static void RefuseEventModel(EventModel given, Family family)
    {
        if (!given.IsDefault)
        {
            throw new InputException(
                $"The options name the {given.Family.Name} model, "
                    + $"which does not apply to the {family.Name} model. Leave their Model unset."
            );
        }
    }
}
