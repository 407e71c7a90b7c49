using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>The common visit times, and which of them each row is.</summary>
internal sealed class VisitSchedule
{
    // A time that fewer than one in this many of the subjects in follow-up attend is taken for a visit off the
    // schedule.
    private const int RarestAttendance = 10;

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
        int[] followed = new int[Times.Length + 1];
        foreach (int subject in subjects)
        {
            int previous = -1;
            foreach (int row in groups.RowsOf(subject))
            {
                double time = groups.Times[row];
                int visit = VisitOf[row] =
                    previous + 1 < Times.Length && Times[previous + 1] == time ? previous + 1 : Nearest(Times, time);
                if (visit == previous)
                {
                    throw groups.Data.Error(
                        row,
                        $"subject '{groups.Id(subject)}' has two rows for the visit planned at {Times[visit]}. "
                            + "Merge them, or change the schedule."
                    );
                }
                attending[previous = visit]++;
            }

            followed[VisitOf[groups.FirstRow(subject)]]++;
            followed[previous + 1]--;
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

    /// <summary>Whether the longest interval is more than half as long again as the shortest.</summary>
    public bool IsUneven =>
        Times.Skip(1).Zip(Times, (to, from) => to - from).ToArray() is var lengths
        && lengths.Max() > 1.5 * lengths.Min();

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
                    times.Add(groups.Times[rows[k]] + 0.0);
            }

            previous = rows;
        }

        return [.. times.Order()];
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
