namespace GpuSurv.Families.Effects;

/// <summary>
/// One factor of a cluster's likelihood: nothing happened in (Start, Middle], and the events fell in (Middle, End].
/// </summary>
/// <param name="Path">Whose covariates apply.</param>
/// <param name="Type">The type of event.</param>
/// <param name="Kind">An <see cref="EpisodeKind"/>.</param>
/// <param name="Count">The number of events.</param>
/// <param name="Start">Where the first stretch begins.</param>
/// <param name="Middle">Where it ends. For an exact time, the number just below that time.</param>
/// <param name="End">Where the second stretch ends.</param>
internal readonly record struct Episode(
    int Path,
    int Type,
    int Kind,
    double Count,
    double Start,
    double Middle,
    double End
)
{
    /// <summary>Counted from 0.</summary>
    public int Stratum { get; init; }

    /// <summary>The known term of its linear predictor, less that term's mean.</summary>
    public double Offset { get; init; }

    public bool IsExactTime => Middle == Math.BitDecrement(End);

    public static Episode NoEvent(int path, int type, double start, double end) =>
        new(path, type, EpisodeKind.NoEvent, 0, start, end, end);

    /// <summary>An event time in (left, right], which may be exact or right-censored.</summary>
    public static Episode OfEventTime(int path, int type, double left, double right)
    {
        if (double.IsInfinity(right))
            return NoEvent(path, type, 0, left);
        double middle = left == right ? Math.BitDecrement(left) : left;
        return new(path, type, EpisodeKind.Interval, 1, 0, middle, right);
    }
}

/// <summary>
/// Independent clusters, each with a positive weight, and the number of strata that their episodes lie in.
/// </summary>
internal sealed record ClusterSample(Episode[][] Clusters, double[] Weights, int Strata = 1)
{
    /// <summary>The clusters that have a positive weight among new ones.</summary>
    public ClusterSample Reweigh(double[] weights)
    {
        Episode[][] kept = [.. Clusters.Where((_, cluster) => weights[cluster] > 0)];
        return new(kept, Array.FindAll(weights, weight => weight > 0), Strata);
    }
}
