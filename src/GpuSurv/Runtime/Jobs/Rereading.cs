namespace GpuSurv.Runtime.Jobs;

/// <summary>
/// The ways in which version 0.1.0 read an input otherwise, so that the work that it saved is about other data.
/// </summary>
[Flags]
internal enum Rereading
{
    None = 0,
    Durations = 1,
    PlinkCodes = 2,
    PlinkColumns = 4,

    /// <summary>This matters only where rows are grouped or matched by id.</summary>
    PlinkIds = 8,

    /// <summary>This matters only where two files are matched by id.</summary>
    PaddedIds = 16,

    /// <summary>This matters to folds, replicates, the BIC and the scale of λ.</summary>
    StartAndStopRows = 32,

    /// <summary>This matters to the replicates of a model that took no clusters.</summary>
    Clusters = 64,
}

/// <summary>Each kind in words, to follow "which".</summary>
internal static class Rereadings
{
    private static readonly (Rereading Kind, string Cause)[] Causes =
    [
        (Rereading.Durations, "did not read durations as days"),
        (Rereading.PlinkCodes, "took PLINK's -9 and NONE for values"),
        (Rereading.PlinkColumns, "took PLINK's leading columns, such as FID or PAT, for covariates or markers"),
        (Rereading.PlinkIds, "did not know subjects by their FID and IID"),
        (Rereading.PaddedIds, "dropped the leading zeros of ids"),
        (Rereading.StartAndStopRows, "took start and stop rows for separate subjects"),
        (Rereading.Clusters, "ignored the clusters in this model"),
    ];

    public static string InWords(Rereading changes) =>
        string.Join(", and ", Causes.Where(each => changes.HasFlag(each.Kind)).Select(each => each.Cause));
}
