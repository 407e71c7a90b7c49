using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// Subjects' time under observation, cut where their covariates change. A segment is a row like any other, with its
/// subject's entry, interval and cutoff clipped to it, so its sums of a baseline hazard are its parts of the subject's.
/// </summary>
internal sealed class HistorySegments
{
    private readonly IntervalData subjects;
    private readonly int[] starts;

    public HistorySegments(IntervalData subjects)
    {
        this.subjects = subjects;
        Cohort cohort = subjects.Cohort;
        SegmentedRows cut = SegmentedRows.Of(cohort, subjects.Rows, End, since: row => subjects.Entry[row]);
        Subjects = Array.ConvertAll(cut.Segments, segment => segment.Row);
        starts = new int[subjects.Count + 1];
        foreach ((int place, int subject) in Subjects.Index())
            starts[subject + 1] = place + 1;

        Segment[] segments = Array.ConvertAll(cut.Segments, UnderObservation);
        (double Left, double Right)[] intervals = Array.ConvertAll(segments, IntervalIn);
        T[]? BySegment<T>(IReadOnlyList<T>? values) =>
            values is null ? null : Array.ConvertAll(Subjects, subject => values[subjects.Rows[subject]]);
        double[] left = Array.ConvertAll(intervals, interval => interval.Left);
        double[] right = Array.ConvertAll(intervals, interval => interval.Right);
        double[] weights = subjects.WeightsOfMoments();
        var rows = new Cohort(left, right, cut.Covariates)
        {
            TruncateLeft = Array.ConvertAll(segments, segment => segment.From),
            TruncateRight = Array.ConvertAll(segments, CutoffIn),
            Weights = Array.ConvertAll(segments, segment => weights[segment.Row] * ShareOfTime(segment)),
            Factors = cut.Factors,
            Strata = BySegment(cohort.Strata),
            Offset = cohort.Offset is { } offset ? new(offset.Name, BySegment(offset.Values)!) : null,
        };
        Rows = IntervalData.AsGiven(rows);
    }

    /// <summary>
    /// The segments, by subject and then by time. Each has the subject's weight times its share of the subject's time,
    /// so that columns' means and scales do not depend on how a history is cut into rows.
    /// </summary>
    public IntervalData Rows { get; }

    /// <summary>For each segment, its subject's row.</summary>
    public int[] Subjects { get; }

    /// <summary>A subject's segments: at least one.</summary>
    public (int First, int End) Of(int subject) => (starts[subject], starts[subject + 1]);

    /// <summary>For each subject, the sum of a term of its segments.</summary>
    public double[] Sum(double[] bySegment)
    {
        double[] sums = new double[subjects.Count];
        for (int segment = 0; segment < Subjects.Length; segment++)
            sums[Subjects[segment]] += bySegment[segment];
        return sums;
    }

    /// <summary>The time after which a subject's covariates do not matter.</summary>
    private double End(int row)
    {
        if (double.IsFinite(subjects.Cutoff[row]))
            return subjects.Cutoff[row];
        return double.IsFinite(subjects.Right[row]) ? subjects.Right[row] : subjects.Left[row];
    }

    private Segment UnderObservation(Segment segment) =>
        new(segment.Row, Math.Max(segment.From, subjects.Entry[segment.Row]), Math.Min(segment.To, End(segment.Row)));

    /// <summary>A segment that the event cannot lie in is censored: at its end if earlier, else at its start.</summary>
    private (double Left, double Right) IntervalIn(Segment segment)
    {
        double left = subjects.Left[segment.Row];
        double right = subjects.Right[segment.Row];
        bool reachesEvent = left == right ? right <= segment.To : left < segment.To;
        bool mayHoldEvent = reachesEvent && segment.From < right && double.IsFinite(right);
        return (
            Math.Clamp(left, segment.From, segment.To),
            mayHoldEvent ? Math.Min(right, segment.To) : double.PositiveInfinity
        );
    }

    private double CutoffIn(Segment segment) =>
        double.IsFinite(subjects.Cutoff[segment.Row]) ? segment.To : double.PositiveInfinity;

    private double ShareOfTime(Segment segment) =>
        (segment.To - segment.From) / (End(segment.Row) - subjects.Entry[segment.Row]);
}
