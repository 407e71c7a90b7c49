using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>fit --stepwise: selection by tests.</summary>
internal static class StepwiseStep
{
    private static readonly Flag Stepwise = new(
        "--stepwise",
        "DIRECTION",
        "Choose covariates by tests: forward or backward."
    );
    private static readonly Flag Threshold = new(
        "--threshold",
        "P",
        "The p-value to enter or to stay under --stepwise. Default: 0.1."
    );
    private static readonly Flag Kept = Flags.Unpenalized with
    {
        Help = "Covariates that --stepwise keeps in every model.",
    };

    public static IReadOnlyList<Flag> Options { get; } = [Stepwise, Threshold, Kept];

    /// <summary>For an invocation with any of <see cref="Options"/>.</summary>
    public static FitResult Run(Invocation invocation, Cohort cohort, EventModel model)
    {
        if (!invocation.Has(Stepwise))
            invocation.Refuse($"without {Stepwise}", Options);
        invocation.Refuse($"with {Stepwise}", [.. Flags.Fitting, Flags.Solver]);
        var defaults = invocation.Configure(new StepwiseOptions());
        StepwiseOptions options = defaults with
        {
            Model = model,
            Robust = invocation.Has(Flags.Robust),
            Direction = invocation.Choice(Stepwise, StepwiseModelSection.Directions) ?? defaults.Direction,
            Keep = CovariateNames.Of(cohort).Named(invocation, Kept) ?? [],
            Threshold = invocation.Number(Threshold) ?? defaults.Threshold,
        };
        return Survival.Stepwise(cohort, options, invocation.Progress, invocation.Cancellation);
    }
}
