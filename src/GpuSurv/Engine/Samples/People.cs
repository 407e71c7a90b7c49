namespace GpuSurv;

/// <summary>How many people are behind clustered rows, where a person may have a row for each type of event.</summary>
internal static class People
{
    /// <summary>
    /// A person is an id within a cluster, and counts with the largest frequency among its rows. With no ids, a cluster
    /// has as many people as it has rows of its commonest event type, unless every cluster is one person's start and
    /// stop rows.
    /// </summary>
    public static double Count(IntervalData data, IReadOnlyList<int> clusters, IReadOnlyList<int> types)
    {
        IEnumerable<int> rows = Enumerable.Range(0, data.Count);
        double[] frequencies = data.Population.Frequencies;
        if (data.Cohort.Ids is { } ids)
        {
            var byPerson = rows.GroupBy(row => (clusters[row], ids[data.Rows[row]]), row => frequencies[row]);
            return byPerson.Sum(person => person.Max());
        }

        Cohort byCluster = data.Cohort with { Ids = data.Cohort.Clusters };
        if (types.All(type => type == types[0]) && Episodes.Headcount(byCluster, data.Rows) is { } people)
            return people;
        double OfCommonestType(IEnumerable<int> cluster) =>
            cluster.GroupBy(row => types[row], row => frequencies[row]).Max(type => type.Sum());
        return rows.GroupBy(row => clusters[row]).Sum(OfCommonestType);
    }
}
