namespace GpuSurv.Families.Effects;

/// <summary>
/// The sets of strata that are linked by clusters with episodes in several. Jumps in different sets have no information
/// in common. Where no cluster crosses strata, each stratum is a set.
/// </summary>
internal sealed class LinkedStrata
{
    // A forest in which each set is a tree. A root is its own parent.
    private readonly int[] parents;

    public LinkedStrata(ClusterSample sample)
    {
        parents = [.. Enumerable.Range(0, sample.Strata)];
        foreach (Episode[] cluster in sample.Clusters)
        {
            for (int at = 1; at < cluster.Length; at++)
            {
                int root = Root(cluster[0].Stratum);
                parents[Root(cluster[at].Stratum)] = root;
            }
        }

        Dictionary<int, int> numbers = [];
        SetOf = new int[sample.Strata];
        for (int stratum = 0; stratum < sample.Strata; stratum++)
        {
            numbers.TryAdd(Root(stratum), numbers.Count);
            SetOf[stratum] = numbers[Root(stratum)];
        }

        Count = numbers.Count;
    }

    public int Count { get; }

    /// <summary>By stratum, counted from 0.</summary>
    public int[] SetOf { get; }

    private int Root(int stratum)
    {
        while (parents[stratum] != stratum)
        {
            // Skipping a generation on the way keeps the trees flat.
            parents[stratum] = parents[parents[stratum]];
            stratum = parents[stratum];
        }

        return stratum;
    }
}
