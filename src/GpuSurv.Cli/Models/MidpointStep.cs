namespace GpuSurv.Cli;

/// <summary>--midpoint: an analysis of imputed exact times, for comparison.</summary>
internal static class MidpointStep
{
    public static readonly Flag Midpoint = new(
        "--midpoint",
        null,
        "For comparison: treat each event as seen at the middle of its interval."
    );

    private const string Warning =
        "Events were put at the mid-points of their intervals. This biases the estimates: use it only for comparison.";

    /// <summary>Analyses the cohort: as it is, unless the flag is given.</summary>
    public static FitResult Run(Invocation invocation, Cohort cohort, Func<Cohort, FitResult> analyse)
    {
        if (!invocation.Has(Midpoint))
            return analyse(cohort);
        FitResult fit = analyse(cohort.WithMidpoints());
        return fit with { Warnings = [Warning, .. fit.Warnings] };
    }
}
