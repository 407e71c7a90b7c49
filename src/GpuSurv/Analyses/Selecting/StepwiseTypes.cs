namespace GpuSurv;

/// <summary>Which way stepwise selection goes.</summary>
public enum StepwiseDirection
{
    /// <summary>Starts with no covariates, and adds the one with the smallest score p-value while that is below the threshold.</summary>
    Forward,

    /// <summary>Starts with all, and removes the one with the largest Wald p-value while that is above the threshold.</summary>
    Backward,
}

/// <summary>Options of forward selection and backward elimination.</summary>
public sealed record StepwiseOptions : RunOptions
{
    /// <summary>The model: Weibull or piecewise-constant proportional hazards.</summary>
    public EventModel Model { get; init; } = new WeibullModel();

    /// <summary>The direction.</summary>
    public StepwiseDirection Direction { get; init; }

    /// <summary>The p-value to enter or to stay.</summary>
    public double Threshold { get; init; } = 0.1;

    /// <summary>Covariates or factors that are in every model.</summary>
    public IReadOnlyList<string> Keep { get; init; } = [];
}

/// <summary>What stepwise selection did.</summary>
/// <param name="Direction">Its direction.</param>
/// <param name="Threshold">The p-value to enter or to stay.</param>
/// <param name="Steps">The test of each covariate or factor that was added or removed, in order. They ignore the search, so they are not evidence.</param>
public sealed record StepwiseSummary(StepwiseDirection Direction, double Threshold, IReadOnlyList<ChiSquareTest> Steps);

public sealed partial record FitResult
{
    /// <summary>The steps that chose the covariates; null unless the fit is from <see cref="Survival.Stepwise"/>.</summary>
    public StepwiseSummary? Stepwise { get; init; }

    /// <summary>Whether a penalty or a search chose the covariates, so that a zero means "left out".</summary>
    internal bool IsSelected => Selection is not null || Stepwise is not null;
}

public static partial class Survival
{
    /// <summary>Selects covariates by tests, one at a time; a factor moves whole. The result has zeros for the rest, and no standard errors.</summary>
    public static FitResult Stepwise(Cohort cohort, StepwiseOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new StepwiseOptions();
        if (options.Model is not (WeibullModel or PiecewiseModel))
            throw new InputException($"Stepwise selection works with the weibull and piecewise models, not the {options.Model.Name} model.");
        if (!Enum.IsDefined(options.Direction))
            throw new InputException($"{options.Direction} is not a direction.");
        if (options.Threshold is not (> 0 and < 1))
            throw new InputException($"The threshold is a p-value between 0 and 1, such as 0.1, not {options.Threshold}.");
        double cost = Cost(cohort, cohort.Covariates.Count);
        return Job.Run(options, cost, progress, job => new StepwiseSearch(cohort, options, job).Run(), cancellation).WithEntriesOf(cohort);
    }
}
