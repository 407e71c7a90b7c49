using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Hazard.Histories;

/// <summary>Which segments belong together, on the back end and shared by all fits.</summary>
internal sealed class HistoryTables
{
    private readonly DoubleRows lengths;
    private readonly int stretches;

    public HistoryTables(Workspace workspace, HistorySegments segments, RowLayout layout)
    {
        IntervalData rows = segments.Rows;
        Count = rows.Count;
        stretches = HazardStretches.Count(rows);
        Subjects = workspace.Copy(segments.Subjects);
        lengths = workspace.NewRows(stretches - Stretch.Event, layout.Length);
        for (int stretch = Stretch.Event; stretch < stretches; stretch++)
        {
            int[] counts = Lengths(segments, stretch == Stretch.Event ? rows.Right : rows.Cutoff);
            workspace.Upload(
                lengths[stretch - Stretch.Event],
                layout.Arrange(Array.ConvertAll(counts, count => (double)count))
            );
            int[] firsts = [.. Enumerable.Range(0, Count).Where(segment => counts[segment] > 1)];
            if (firsts.Length == 0)
                continue;
            Joined.Add(
                new JoinedSegments
                {
                    Stretch = stretch,
                    Count = firsts.Length,
                    Firsts = workspace.Copy(firsts),
                    Places = workspace.Copy(Array.ConvertAll(firsts, layout.PlaceOf)),
                    Lengths = workspace.Copy(Array.ConvertAll(firsts, first => counts[first])),
                }
            );
        }
    }

    /// <summary>The number of segments.</summary>
    public int Count { get; }

    /// <summary>As <see cref="HistorySegments.Subjects"/>.</summary>
    public Ints Subjects { get; }

    /// <summary>For each stretch in which any subject has several segments.</summary>
    public List<JoinedSegments> Joined { get; } = [];

    /// <summary>What a fit takes beyond the arrays of any hazard's rows.</summary>
    public static long BytesPerFit(IntervalData data, int columns, int extras)
    {
        // The risks, and the two sets of weights by segment.
        const int OtherArrays = 3;
        if (data.Segments is null)
            return 0;
        int joinable = HazardStretches.Count(data) - Stretch.Event;
        long arrays = OtherArrays + joinable * HistoryTerms.ArraysPerStretch(extras);
        return sizeof(double) * arrays * data.DesignRows.Count
            + joinable * ContrastStore.BytesPerFit(columns, data.Count);
    }

    /// <summary>With the working arrays of one batch.</summary>
    public HistoryTerms For(Batch batch, in RowTerms terms) =>
        new()
        {
            Lengths = lengths,
            Arrays = batch.Workspace.NewRows(
                (long)batch.Count * (stretches - Stretch.Event) * HistoryTerms.ArraysPerStretch(terms.Extras),
                terms.RowCount
            ),
            Risks = batch.Workspace.NewRows(batch.Count, terms.RowCount),
            Stretches = stretches,
            Extras = terms.Extras,
        };

    /// <summary>
    /// As <see cref="HistoryTerms.Lengths"/>, given where the stretch ends in each segment that it meets.
    /// </summary>
    private static int[] Lengths(HistorySegments segments, double[] ends)
    {
        int[] counts = new int[ends.Length];
        int first = -1;
        for (int segment = 0; segment < ends.Length; segment++)
        {
            if (!double.IsFinite(ends[segment]))
                continue;
            if (first < 0 || segments.Subjects[first] != segments.Subjects[segment])
                first = segment;
            counts[first]++;
        }

        return counts;
    }
}
