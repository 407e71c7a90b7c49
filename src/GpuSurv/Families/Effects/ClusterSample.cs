namespace GpuSurv;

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
    public static Episode Quiet(int path, int type, double start, double end) =>
        new(path, type, EpisodeKind.Quiet, 0, start, end, end);
}

/// <summary>Independent clusters, each with a positive frequency.</summary>
internal sealed record ClusterSample(Episode[][] Clusters, double[] Weights)
{
    /// <summary>The clusters that have a positive weight among new ones.</summary>
    public ClusterSample Reweigh(double[] weights) =>
        new([.. Clusters.Where((_, cluster) => weights[cluster] > 0)], Array.FindAll(weights, weight => weight > 0));
}

/// <summary>
/// Covariates over time. Path s has the rows from Starts[s] up to Starts[s + 1]; a row holds after its time, up to and
/// including the next row's.
/// </summary>
/// <param name="Starts">For each path its first row; and last, the number of rows.</param>
/// <param name="Times">For each row. A path's first is not read.</param>
/// <param name="Covariates">A value for each row.</param>
internal sealed record CovariatePaths(int[] Starts, double[] Times, IReadOnlyList<Covariate> Covariates)
{
    public bool Change => Times.Length > Starts.Length - 1;

    /// <summary>A path for each row.</summary>
    public static CovariatePaths Of(SegmentedRows rows) =>
        new(
            [
                .. Enumerable
                    .Range(0, rows.Segments.Length)
                    .Where(s => s == 0 || rows.Segments[s].Row != rows.Segments[s - 1].Row),
                rows.Segments.Length,
            ],
            Array.ConvertAll(rows.Segments, segment => segment.From),
            rows.Covariates
        );

    /// <summary>
    /// The rows of a path that hold at some time in (start, end], each with its part of that stretch.
    /// </summary>
    public void Overlap(int path, double start, double end, List<(int Row, double From, double To)> parts)
    {
        parts.Clear();
        int first = Starts[path],
            last = Starts[path + 1] - 1,
            found = Array.BinarySearch(Times, first + 1, last - first, start);
        for (int row = found >= 0 ? found : ~found - 1; start < end; row++)
        {
            double to = row == last ? end : Math.Min(end, Times[row + 1]);
            parts.Add((row, start, to));
            start = to;
        }
    }
}
