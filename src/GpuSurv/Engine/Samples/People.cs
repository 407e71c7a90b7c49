using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Samples;

/// <summary>How many people are behind clustered rows, where a person may have a row for each type of event.</summary>
internal static class People
{
    /// <summary>
    /// A person is an id within a cluster, and counts with the largest frequency among its rows. With no ids, a cluster
    /// has as many people as it has rows of its commonest event type, unless every cluster is one person's start and
    /// stop rows.
    /// </summary>
    public static double Count(IntervalData data, IReadOnlyList<int> clusters, IReadOnlyList<int> types) =>
        Counter(data, clusters, types)(Enumerable.Range(0, data.Count));

    /// <summary>Counts in the same way among any of the rows, such as a stratum's.</summary>
    public static Func<IEnumerable<int>, double> Counter(
        IntervalData data,
        IReadOnlyList<int> clusters,
        IReadOnlyList<int> types
    )
    {
        double[] frequencies = data.Population.Frequencies;
        double Largest(IEnumerable<int> person) => person.Max(row => frequencies[row]);
        if (data.Cohort.Ids is { } ids)
            return rows => rows.GroupBy(row => (clusters[row], ids[data.Rows[row]])).Sum(Largest);
        if (types.All(type => type == types[0]) && Episodes.AreIn(data.Cohort with { Ids = data.Cohort.Clusters }))
            return rows => rows.GroupBy(row => clusters[row]).Sum(Largest);
        double OfCommonestType(IEnumerable<int> cluster) =>
            cluster.GroupBy(row => types[row], row => frequencies[row]).Max(type => type.Sum());
        return rows => rows.GroupBy(row => clusters[row]).Sum(OfCommonestType);
    }
}
