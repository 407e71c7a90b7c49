namespace GpuSurv.Cli;

/// <summary>
/// A model for one interval a row: it supplies an <see cref="EventModel"/>, and reading and fitting are shared.
/// </summary>
internal abstract class EventModelFrontEnd : ModelFrontEnd
{
    public override IEnumerable<Flag> OutcomeFlags => Flags.EventColumns;

    public override IEnumerable<Flag> FitFlags => [MidpointStep.Midpoint];

    /// <summary>The model, as far as it can be set before the data are read.</summary>
    public abstract EventModel Model(Invocation invocation);

    public override EventModel ModelOfOutcomes(Invocation invocation) => Model(invocation);

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        EventModel model = Model(invocation);
        CohortData data = CohortInput.Read(invocation);
        var names = CovariateNames.Of(data.Cohort);
        options = options with { Model = WithColumns(invocation, model, names) };
        FitResult Analyse(Cohort cohort) =>
            options is SelectOptions selection
                ? Select(invocation, cohort, FitSettings.WithColumns(invocation, selection, names))
                : Fit(invocation, cohort, options);
        return new(MidpointStep.Run(invocation, data.Cohort, Analyse)) { Cohort = data.Cohort, Summary = data.Summary };
    }

    public override ScreenRun Screen(Invocation invocation, ScreenOptions options)
    {
        options = options with { Model = Model(invocation) };
        CohortData data = CohortInput.Read(invocation);
        MarkerSet markers = MarkerInput.Open(invocation, data.Cohort);
        ScreenResult result = Survival.Screen(
            data.Cohort,
            markers,
            options,
            invocation.Progress,
            invocation.Cancellation
        );
        return new(result, data.Summary);
    }

    /// <summary>Applies those of the model's flags that name covariates.</summary>
    protected virtual EventModel WithColumns(Invocation invocation, EventModel model, CovariateNames names) => model;

    private static FitResult Fit(Invocation invocation, Cohort cohort, FitOptions options) =>
        StepwiseStep.Options.Any(invocation.Has)
            ? StepwiseStep.Run(invocation, cohort, options.Model)
            : Survival.Fit(cohort, options, invocation.Progress, invocation.Cancellation);

    private static FitResult Select(Invocation invocation, Cohort cohort, SelectOptions options) =>
        MarkerStep.Options.Any(invocation.Has)
            ? MarkerStep.Run(invocation, cohort, options)
            : Survival.Select(cohort, options, invocation.Progress, invocation.Cancellation);
}
