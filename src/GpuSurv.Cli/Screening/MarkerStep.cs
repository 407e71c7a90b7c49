namespace GpuSurv.Cli;

/// <summary>select --markers: the joint model.</summary>
internal static class MarkerStep
{
    private static readonly Flag Sis = new(
        "--sis",
        "N",
        "Let in only the N markers with the largest score statistics, chosen afresh in each fold."
    );

    public static IReadOnlyList<Flag> Options { get; } = [.. MarkerInput.Options, Sis];

    /// <summary>For an invocation with any of <see cref="Options"/>.</summary>
    public static FitResult Run(Invocation invocation, Cohort cohort, SelectOptions options)
    {
        if (!invocation.Has(MarkerInput.Markers))
            invocation.Refuse($"without {MarkerInput.Markers}", Options);
        invocation.Refuse($"with {MarkerInput.Markers}", MidpointStep.Midpoint);
        var joint = new JointOptions { Filter = MarkerInput.Filter(invocation), Keep = invocation.Integer(Sis) };
        MarkerSet markers = MarkerInput.Open(invocation, cohort);
        return Survival.SelectMarkers(cohort, markers, options, joint, invocation.Progress, invocation.Cancellation);
    }
}
