using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Pooled;

/// <summary>The common visit times, and which of them each row is.</summary>
internal sealed class VisitSchedule
{
    // A time that fewer than one in this many of the subjects in follow-up attend is taken for a visit off the
    // schedule.
    private const int RarestAttendance = 10;

    // Intervals whose lengths differ by more than this factor should hardly share their odds.
    private const double UnevenRatio = 1.5;

    private const string Remedy =
        "Give the planned times with --schedule, and each visit counts for the nearest; "
        + "or use a model in continuous time.";

    /// <param name="groups">The visits.</param>
    /// <param name="subjects">Those who take part.</param>
    /// <param name="planned">The schedule, if the user gave one.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public VisitSchedule(VisitGroups groups, int[] subjects, IReadOnlyList<double>? planned)
    {
        if (planned?.All(double.IsFinite) == false)
            throw new InputException("The schedule's times must be finite.");
        Times = planned is null ? Distinct(groups, subjects) : [.. planned.Distinct().Order()];
        if (Times.Length < 2)
        {
            throw new InputException(
                "The schedule has fewer than two visit times, so there is no interval in which to progress."
            );
        }

        VisitOf = new int[groups.Rows.Length];
        int[] attending = new int[Times.Length];

        // First how many more subjects are in follow-up than at the visit before, and then how many.
        int[] followed = new int[Times.Length + 1];
        foreach (int subject in subjects)
        {
            int last = Assign(groups, subject, attending);
            followed[VisitOf[groups.FirstRow(subject)]]++;
            followed[last + 1]--;
        }

        for (int visit = 1; visit < Times.Length; visit++)
            followed[visit] += followed[visit - 1];
        Attendance = attending.Sum(count => (double)count) / followed[..^1].Sum(count => (double)count);
        if (planned is null)
            RequireCommon(attending, followed, subjects.Length);
    }

    public double[] Times { get; }

    /// <summary>By row of the data, the position of its visit in <see cref="Times"/>.</summary>
    public int[] VisitOf { get; }

    /// <summary>The share attended of the visits between each subject's first and last.</summary>
    public double Attendance { get; }

    /// <summary>Whether the longest interval is much longer than the shortest.</summary>
    public bool IsUneven
    {
        get
        {
            double[] lengths = [.. Times.Skip(1).Zip(Times, (to, from) => to - from)];
            return lengths.Max() > UnevenRatio * lengths.Min();
        }
    }

    /// <summary>The position of the nearest of some rising values; the lower of two as near.</summary>
    public static int Nearest(double[] values, double value)
    {
        int above = Array.BinarySearch(values, value);
        if (above >= 0)
            return above;
        above = ~above;
        return above == values.Length || (above > 0 && value - values[above - 1] <= values[above] - value)
            ? above - 1
            : above;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Distinct(VisitGroups groups, int[] subjects)
    {
        HashSet<double> times = [];
        ReadOnlySpan<int> previous = [];
        foreach (int subject in subjects)
        {
            // Most times repeat those of the subject before, and need no look-up.
            ReadOnlySpan<int> rows = groups.RowsOf(subject);
            for (int k = 0; k < rows.Length; k++)
            {
                if (k >= previous.Length || groups.Times[rows[k]] != groups.Times[previous[k]])
                    times.Add(groups.Times[rows[k]] + 0.0); // Adding zero turns −0 into 0.
            }

            previous = rows;
        }

        return [.. times.Order()];
    }

    /// <summary>Gives each of a subject's rows its visit, and returns the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Assign(VisitGroups groups, int subject, int[] attending)
    {
        int previous = -1;
        foreach (int row in groups.RowsOf(subject))
        {
            // Most rows are for the very next visit, and need no search.
            double time = groups.Times[row];
            bool isNext = previous + 1 < Times.Length && Times[previous + 1] == time;
            int visit = isNext ? previous + 1 : Nearest(Times, time);
            if (visit == previous)
            {
                throw groups.Data.Error(
                    row,
                    $"subject '{groups.Id(subject)}' has two rows for the visit planned at {Times[visit]}. "
                        + "Merge them, or change the schedule."
                );
            }

            VisitOf[row] = visit;
            attending[visit]++;
            previous = visit;
        }

        return previous;
    }

    // A stray time would split an interval for everyone, and so change what the intercept means.
    private void RequireCommon(int[] attending, int[] followed, int subjects)
    {
        int lonely = Enumerable.Range(0, Times.Length).Count(visit => attending[visit] == 1 && followed[visit] > 2);
        if (2 * lonely > Times.Length)
        {
            throw new InputException(
                "The visit times follow no common schedule: "
                    + $"{lonely:N0} of the {Times.Length:N0} different times belong to one subject alone. {Remedy}"
            );
        }
        for (int visit = 0; visit < Times.Length; visit++)
        {
            // Everyone is due at the first visit, though nobody has an earlier one to show it.
            int due = visit == 0 ? subjects : followed[visit];
            if ((long)RarestAttendance * attending[visit] < due)
            {
                throw new InputException(
                    $"The visit times follow no common schedule: only {attending[visit]:N0} of "
                        + $"{due:N0} subjects in follow-up have a visit at {Times[visit]}. {Remedy}"
                );
            }
        }
    }
}
