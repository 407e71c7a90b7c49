namespace GpuSurv;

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

public sealed partial class Checkpoint
{
    private static readonly (Rereading Kind, string Cause)[] Rereadings =
    [
        (Rereading.Durations, "did not read durations as days"),
        (Rereading.PlinkCodes, "took PLINK's -9 and NONE for values"),
        (Rereading.PlinkColumns, "took PLINK's leading columns, such as FID or PAT, for covariates or markers"),
        (Rereading.PlinkIds, "did not know subjects by their FID and IID"),
        (Rereading.PaddedIds, "dropped the leading zeros of ids"),
        (Rereading.StartAndStopRows, "took start and stop rows for separate subjects"),
        (Rereading.Clusters, "ignored the clusters in this model"),
    ];

    /// <summary>Refuses to go on from work that version 0.1.0 saved, if it read the same files as other data.</summary>
    internal void RequireSameReading(Rereading changes)
    {
        if (changes == Rereading.None || !formats.Contains(WorkLog.PlainCutsFormat))
            return;
        var causes = Rereadings.Where(each => changes.HasFlag(each.Kind)).Select(each => each.Cause);
        throw new InputException(
            $"The work in {Path.GetDirectoryName(path)} was saved by version 0.1.0, "
                + $"which {string.Join(", and ", causes)}. "
                + "It does not fit the data as they are read here. "
                + $"Delete the folder's *{ShardSet.Extension} files and run the "
                + "whole job again, or choose another folder."
        );
    }
}
