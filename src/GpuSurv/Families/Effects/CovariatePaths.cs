using GpuSurv.Data.Cohorts;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Covariates over time. Path s has the rows from Starts[s] up to Starts[s + 1]; a row holds after its time, up to and
/// including the next row's.
/// </summary>
/// <param name="Starts">For each path its first row; and last, the number of rows.</param>
/// <param name="Times">For each row. A path's first is not read.</param>
/// <param name="Covariates">A value for each row.</param>
internal sealed record CovariatePaths(int[] Starts, double[] Times, IReadOnlyList<Covariate> Covariates)
{
    public int Rows => Times.Length;

    /// <summary>Whether some path has more than one row.</summary>
    public bool Change => Rows > Starts.Length - 1;

    /// <summary>A path for each row of a cohort, with a row for each of its segments.</summary>
    public static CovariatePaths Of(SegmentedRows rows)
    {
        Segment[] segments = rows.Segments;
        bool BeginsPath(int at) => at == 0 || segments[at].Row != segments[at - 1].Row;
        int[] starts = [.. Enumerable.Range(0, segments.Length).Where(BeginsPath), segments.Length];
        return new(starts, Array.ConvertAll(segments, segment => segment.From), rows.Covariates);
    }

    /// <summary>Lists the rows of a path that hold at some time in (start, end], each with its part of that.</summary>
    public void Overlap(int path, double start, double end, List<Segment> parts)
    {
        parts.Clear();
        int first = Starts[path];
        int last = Starts[path + 1] - 1;
        int found = Array.BinarySearch(Times, first + 1, last - first, start);
        for (int row = found >= 0 ? found : ~found - 1; start < end; row++)
        {
            double to = row == last ? end : Math.Min(end, Times[row + 1]);
            parts.Add(new(row, start, to));
            start = to;
        }
    }
}
