namespace GpuSurv.Data.Cohorts;

/// <summary>
/// Start and stop rows: an id's rows cover separate stretches of time, and only the last may have the event. The
/// subject's likelihood is then the product of the rows', each conditional on its entry, so estimates and their
/// information need no correction.
/// </summary>
internal static class Episodes
{
    /// <summary>Whether some id has several rows, and every id's rows are of this kind.</summary>
    public static bool AreIn(Cohort cohort)
    {
        if (cohort is not { Ids: { } ids, TruncateLeft: { } entries } || ids.ToHashSet().Count == ids.Count)
            return false;
        bool Precedes(int earlier, int later) =>
            double.IsPositiveInfinity(cohort.Right[earlier]) && cohort.Left[earlier] <= entries[later];
        Dictionary<string, int> latest = [];
        foreach (int row in Enumerable.Range(0, cohort.Count).OrderBy(row => (entries[row], cohort.Left[row])))
        {
            string id = ids[row] ?? "";
            if (latest.TryGetValue(id, out int earlier) && !Precedes(earlier, row))
                return false;
            latest[id] = row;
        }

        return true;
    }

    /// <summary>Refuses a subject whose rows lie in several clusters, which could then not be independent.</summary>
    public static void RequireOneCluster(Cohort cohort)
    {
        if (cohort is not { Ids: { } ids, Clusters: { } clusters })
            return;
        Dictionary<string, string> clusterOf = [];
        for (int row = 0; row < cohort.Count; row++)
        {
            if (clusterOf.TryAdd(ids[row], clusters[row]) || clusterOf[ids[row]] == clusters[row])
                continue;
            throw new InputException(
                $"{cohort.PlaceOf(row)}: subject '{ids[row]}' is in cluster '{clusters[row]}' here, but in "
                    + $"'{clusterOf[ids[row]]}' on an earlier row. Give a subject's start and stop rows one cluster."
            );
        }
    }
}
