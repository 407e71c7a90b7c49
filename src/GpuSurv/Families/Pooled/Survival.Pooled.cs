namespace GpuSurv;

public static partial class Survival
{
    /// <summary>Fits a pooled logistic regression to scheduled visits, with standard errors, intervals, and Wald's and score tests.</summary>
    /// <param name="data">The visits.</param>
    /// <param name="model">The model, which takes the place of <see cref="FitOptions.Model"/>.</param>
    /// <param name="options">The solver, the bootstrap and the back end.</param>
    /// <param name="progress">Hears how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static FitResult FitPooled(
        PooledData data, PooledModel? model = null, FitOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        options ??= new FitOptions();
        if (options is SelectOptions)
            throw new InputException("FitPooled applies no penalty. Give it FitOptions, or call SelectPooled.");
        return RunPooled(data, model, options, 1 + options.Bootstrap, (likelihood, job) => PooledTests.Fit(likelihood, options, job), progress, cancellation);
    }

    /// <summary>Selects the covariates of a pooled logistic regression with a penalty. The parameters are as for <see cref="FitPooled"/>.</summary>
    public static FitResult SelectPooled(
        PooledData data, PooledModel? model = null, SelectOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        options ??= new SelectOptions();
        double tuning = (options.Lambdas?.Count ?? 100) * (1 + options.Folds) / 10.0, fits = tuning + options.Bootstrap * (options.Retune ? tuning : 1);
        return RunPooled(data, model, options, fits, (likelihood, job) => Selector.Select(likelihood, options, job), progress, cancellation);
    }

    /// <summary>Tests each marker in turn in a pooled logistic regression, adjusted for the covariates. Subjects are matched by id.</summary>
    /// <param name="data">The visits.</param>
    /// <param name="markers">One value of each marker for each subject.</param>
    /// <param name="model">The model, which takes the place of <see cref="ScreenOptions.Model"/>.</param>
    /// <param name="options">The test, the filters and the back end.</param>
    /// <param name="separateEffects">Gives a marker an effect on each of two progressions, with two degrees of freedom, in place of one on both.</param>
    /// <param name="progress">Hears how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static ScreenResult ScreenPooled(
        PooledData data, MarkerSet markers, PooledModel? model = null, ScreenOptions? options = null, bool separateEffects = false,
        IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new ScreenOptions();
        options.Check();
        RequireNoEventModel(options.Model);
        var groups = new VisitGroups(data);
        int[] firstRows = [.. Enumerable.Range(0, groups.Count).Select(groups.FirstRow)];
        string[]? families = data.Families is null ? null : Array.ConvertAll(firstRows, row => data.Families[row]);
        var match = new SubjectMatch(Array.ConvertAll(firstRows, row => data.Ids[row]), markers, families);
        double[] weights = new double[data.Ids.Count];
        foreach (int subject in Enumerable.Range(0, groups.Count).Where(subject => match.Positions[subject] >= 0))
        {
            foreach (int row in groups.RowsOf(subject))
                weights[row] = data.Weights?[row] ?? 1;
        }

        ScreenResult Work(Job job) => Screener.Run(
            new PooledNullModel(new(data with { Weights = weights }, model ?? new(), job), separateEffects, options.NullFit, job), match, markers, options, job);
        return Job.Run(options, Screener.Cost(markers, options.Test), progress, Work, cancellation);
    }

    private static void RequireNoEventModel(EventModel model)
    {
        if (model != new FitOptions().Model)
            throw new InputException($"The options name the {model.Name} model, which a pooled logistic regression cannot use. Leave their Model unset.");
    }

    private static FitResult RunPooled(
        PooledData data, PooledModel? model, FitOptions options, double fits, Func<PooledLikelihood, Job, FitResult> analyse, IProgress<JobProgress>? progress, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(data);
        RequireNoEventModel(options.Model);
        return Job.Run(options, Cost(new Cohort(data.Times, data.Times, data.Covariates), fits), progress, job =>
        {
            var likelihood = new PooledLikelihood(data, model ?? new(), job, options is SelectOptions { Tune: TuningRule.PredictionError });
            return PooledIntercepts.Prepend(analyse(likelihood, job), likelihood.Extras) with { Warnings = job.Warnings };
        }, cancellation);
    }
}
