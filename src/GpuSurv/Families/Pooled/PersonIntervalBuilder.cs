using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Pooled;

/// <summary>One subject at risk of one progression in one interval.</summary>
/// <param name="Unit">The subject's position in the population; −1 for padding.</param>
/// <param name="Visit">The visit that ends the interval. The covariates are those of the one before.</param>
/// <param name="Source">The row of the data for that earlier visit; −1 if it was missed.</param>
/// <param name="Progression">From 0; −1 for padding.</param>
/// <param name="Event">Outside gaps, whether the progression happened.</param>
/// <param name="Span">As <see cref="PredictionErrorKernel.Spans"/>.</param>
internal readonly record struct PersonInterval(int Unit, int Visit, int Source, sbyte Progression, bool Event, int Span)
{
    public const int Missed = -1;

    public static PersonInterval Padding => new(Unit: -1, Visit: 1, Missed, Progression: -1, Event: false, Span: 0);

    /// <summary>As <see cref="PersonIntervalTables.Outcomes"/>.</summary>
    public double Outcome
    {
        get
        {
            if (Unit < 0)
                return 0;
            return Event ? 1 : -1;
        }
    }
}

/// <summary>What one subject's visits show.</summary>
/// <param name="Subject">Its number in <see cref="VisitGroups"/>.</param>
/// <param name="FirstState">Its state when it came under observation.</param>
/// <param name="LastState">Its state at its last visit.</param>
/// <param name="IsHidden">Whether its visits leave the interval of a progression unknown.</param>
internal readonly record struct Course(int Subject, int FirstState, int LastState, bool IsHidden);

/// <summary>Turns subjects' visits into person-intervals, a subject at a time.</summary>
internal sealed class PersonIntervalBuilder(
    VisitGroups groups,
    VisitSchedule schedule,
    PooledModel model,
    int progressions,
    int[] states
)
{
    /// <summary>The rows whose outcomes were seen.</summary>
    public List<PersonInterval> Known { get; } = new(states.Length);

    /// <summary>The rows in gaps. The next three lists are as in <see cref="PersonIntervalTables"/>.</summary>
    public List<PersonInterval> Hidden { get; } = [];

    public List<int> GapStarts { get; } = [0];

    public List<int> AfterMove { get; } = [];

    public List<int> AfterStay { get; } = [];

    /// <summary>Of the subjects who have an interval at risk. A row's unit is a position in this.</summary>
    public List<Course> Courses { get; } = [];

    /// <summary>How many subjects missed the first visit, and were taken to be in state 0 then.</summary>
    public int AssumedFree { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int subject)
    {
        ReadOnlySpan<int> rows = groups.RowsOf(subject);
        Sighting At(int row) => new(row, schedule.VisitOf[row], Math.Min(states[row], progressions));
        Sighting last = At(rows[0]);
        if (last.Visit > 0 && !model.LateEntry)
        {
            last = new(PersonInterval.Missed, Visit: 0, State: 0);
            AssumedFree++;
        }
        else
        {
            rows = rows[1..];
        }

        int firstState = last.State;
        if (rows.IsEmpty || firstState == progressions)
            return;
        bool isHidden = false;
        for (int k = 0; k < rows.Length && last.State < progressions; k++)
        {
            Sighting next = At(rows[k]);
            int intervals = next.Visit - last.Visit;
            int moves = next.State - last.State;
            if (moves > intervals && !model.SameInterval)
                throw BothInOneInterval(subject, last, next);
            if (moves > 0 && intervals > 1)
            {
                AddGap(last, next);
                isHidden |= intervals > moves || model.SameInterval;
            }
            else
            {
                AddKnown(last, next);
            }

            last = next;
        }

        Courses.Add(new(subject, firstState, last.State, isHidden));
    }

    /// <summary>Either the state stays as it was, or there is one interval.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddKnown(Sighting from, Sighting to)
    {
        int unit = Courses.Count;
        sbyte progression = (sbyte)from.State;
        bool moved = to.State > from.State;
        int span = moved ? 1 : from.Visit - to.Visit;
        Known.Add(new(unit, from.Visit + 1, from.Row, progression, moved, span));
        for (int visit = from.Visit + 2; visit <= to.Visit; visit++)
            Known.Add(new(unit, visit, PersonInterval.Missed, progression, Event: false, Span: 0));
        if (model.SameInterval && from.State == 0 && moved)
            Known.Add(new(unit, to.Visit, from.Row, Progression: 1, Event: to.State == 2, Span: 0));
    }

    /// <summary>
    /// The rows of the state that was left, then those of the next state if the model has a progression out of it.
    /// </summary>
    private void AddGap(Sighting from, Sighting to)
    {
        int length = to.Visit - from.Visit;

        // The second progression's rows start this many intervals after the first's.
        int lag = model.SameInterval ? 0 : 1;
        int firstOfSecond = Hidden.Count + length;
        int Ending(int state) => state == to.State ? PersonIntervalTables.Agrees : PersonIntervalTables.Contradicts;
        for (int progression = from.State; progression < progressions; progression++)
        {
            bool isFirst = progression == from.State;
            for (int k = isFirst ? 0 : lag; k < length; k++)
            {
                bool canMoveAgain = progression + 1 < progressions && k + lag < length;
                AfterMove.Add(canMoveAgain ? firstOfSecond + k : Ending(progression + 1));
                AfterStay.Add(k + 1 < length ? Hidden.Count + 1 : Ending(progression));
                int source = k == 0 ? from.Row : PersonInterval.Missed;
                int span = k == 0 && isFirst ? length : 0;
                Hidden.Add(new(Courses.Count, from.Visit + 1 + k, source, (sbyte)progression, Event: false, span));
            }
        }

        GapStarts.Add(Hidden.Count);
    }

    private InputException BothInOneInterval(int subject, Sighting from, Sighting to) =>
        groups.Data.Error(
            to.Row,
            $"subject '{groups.Id(subject)}' makes both progressions in the one interval from "
                + $"{schedule.Times[from.Visit]} to {schedule.Times[to.Visit]}, but the model has the second in a "
                + "later interval than the first. Allow it with --same-interval."
        );

    /// <summary>A visit at which the state is known: its row of the data, and its position in the schedule.</summary>
    private readonly record struct Sighting(int Row, int Visit, int State);
}
