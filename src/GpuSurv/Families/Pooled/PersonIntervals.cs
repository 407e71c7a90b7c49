using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>One subject at risk of one progression in one interval.</summary>
/// <param name="Unit">The subject's position in the population; −1 for padding.</param>
/// <param name="Visit">The visit that ends the interval. The covariates are those of the one before.</param>
/// <param name="Source">The row of the data for that earlier visit; −1 if it was missed.</param>
/// <param name="Progression">From 0; −1 for padding.</param>
/// <param name="Event">Outside gaps, whether the progression happened.</param>
/// <param name="Span">As <see cref="PredictionErrorKernel.Spans"/>.</param>
internal readonly record struct PersonInterval(
    int Unit,
    int Visit,
    int Source,
    sbyte Progression,
    bool Event,
    int Span
);

/// <summary>Lays checked visits out as the rows of <see cref="PersonIntervalTables"/>.</summary>
internal sealed class PersonIntervals
{
    private readonly PooledModel model;
    private readonly List<PersonInterval> known;
    private readonly List<PersonInterval> hidden = [];
    private readonly List<int> gapStarts = [0];
    private readonly List<int> afterMove = [];
    private readonly List<int> afterStay = [];
    private readonly List<int> subjects = [];
    private readonly List<double> frequencies = [];
    private readonly List<bool> progressed = [];
    private readonly int[] states;
    private int late;

    public PersonIntervals(PooledData data, PooledModel model, Job job)
    {
        Groups = new VisitGroups(data);
        this.model = model;
        states = data.States as int[] ?? [.. data.States];
        double[] weights = CheckSubjects();
        int[] weighted = [.. Enumerable.Range(0, Groups.Count).Where(subject => weights[subject] > 0)];
        if (weighted.Length == 0)
            throw new InputException("Every weight is 0, so there are no subjects.");
        Progressions = model.Progressions ?? Math.Max(1, weighted.Max(subject => states[Groups.RowsOf(subject)[^1]]));
        CheckModel();
        Schedule = new VisitSchedule(Groups, weighted, model.Schedule);
        MemoryBudget.Require(
            (long)(100 * states.Length / Schedule.Attendance),
            $"A schedule of {Schedule.Times.Length:N0} visits",
            "Use a coarser one."
        );
        Events = new double[Progressions];
        known = new(states.Length);
        foreach (int subject in weighted)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            Add(subject, weights[subject]);
        }

        if (Array.IndexOf(Events, 0) is >= 0 and var absent)
        {
            throw new InputException(
                $"No subject is seen to reach state {absent + 1} during follow-up, so there is nothing to fit. "
                    + "Check the states, or --progressions."
            );
        }
        GapRows = Doubles.Pad(hidden.Count);
        Rows = GC.AllocateUninitializedArray<PersonInterval>(GapRows + known.Count);
        hidden.CopyTo(Rows);
        Rows.AsSpan(hidden.Count..GapRows).Fill(new(-1, 1, -1, -1, false, 0));
        known.CopyTo(Rows, GapRows);
        known = hidden = [];
        Subjects = [.. subjects];
        Population = new(
            [.. frequencies],
            [.. progressed],
            data.Folds is { } folds
                ? Array.ConvertAll(Subjects, subject => Groups.Constant(subject, folds, "fold"))
                : null
        );
        Warn(job, weighted.Length - Subjects.Length);
    }

    public VisitGroups Groups { get; }

    public VisitSchedule Schedule { get; }

    public int Progressions { get; }

    /// <summary>The gap rows, their padding, and then the rest.</summary>
    public PersonInterval[] Rows { get; }

    public int GapRows { get; }

    /// <summary>For each unit of the population, its subject in <see cref="Groups"/>.</summary>
    public int[] Subjects { get; }

    public Population Population { get; }

    /// <summary>As <see cref="PooledSummary.Events"/>.</summary>
    public double[] Events { get; }

    /// <summary>As <see cref="PooledSummary.Hidden"/>.</summary>
    public double Hidden { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PersonIntervalTables Upload(Workspace workspace)
    {
        int[] units = new int[Rows.Length];
        double[] outcomes = new double[Rows.Length];
        for (int row = 0; row < Rows.Length; row++)
        {
            units[row] = Math.Max(0, Rows[row].Unit);
            outcomes[row] = Rows[row].Event ? 1 : -1;
        }
        return new()
        {
            Units = workspace.Copy(units),
            Outcomes = workspace.Copy(outcomes),
            Gaps = gapStarts.Count - 1,
            GapRows = GapRows,
            GapStarts = workspace.Copy([.. gapStarts]),
            AfterMove = workspace.Copy([.. afterMove]),
            AfterStay = workspace.Copy([.. afterStay]),
        };
    }

    /// <summary>Returns the subjects' weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] CheckSubjects()
    {
        PooledData data = Groups.Data;
        double[] weights = new double[Groups.Count];
        for (int subject = 0; subject < weights.Length; subject++)
        {
            double weight = weights[subject] = data.Weights is null
                ? 1
                : Groups.Constant(subject, data.Weights, "weight");
            if (!(weight >= 0) || double.IsInfinity(weight))
            {
                throw data.Error(
                    Groups.FirstRow(subject),
                    $"the weight is {weight}; weights are frequencies, finite and not negative."
                );
            }
            int before = 0;
            foreach (int row in Groups.RowsOf(subject))
            {
                if (states[row] is < 0 or > 2)
                    throw data.Error(row, $"the state is {states[row]}; a state is 0, 1 or 2.");
                if (states[row] < before)
                {
                    throw data.Error(
                        row,
                        $"the state of subject '{Groups.Id(subject)}' falls from {before} to {states[row]}. "
                            + "A state never falls: correct one of them."
                    );
                }
                before = states[row];
            }
        }

        return weights;
    }

    private void CheckModel()
    {
        if (Progressions is not (1 or 2))
            throw new InputException($"There can be 1 or 2 progressions, not {Progressions}.");
        if (Progressions == 1 && (model.SameInterval || (model.FirstCovariates ?? model.SecondCovariates) is not null))
        {
            throw new InputException(
                "--same-interval, --first-covariates and --second-covariates apply only to two progressions, "
                    + "and this model has one."
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(int subject, double weight)
    {
        ReadOnlySpan<int> rows = Groups.RowsOf(subject);
        int[] visitOf = Schedule.VisitOf;
        bool assumed = visitOf[rows[0]] > 0 && !model.LateEntry;
        int source = assumed ? -1 : rows[0];
        int from = assumed ? 0 : visitOf[source];
        int state = assumed ? 0 : Math.Min(states[source], Progressions);
        int entryState = state;
        int knownBefore = known.Count;
        int hiddenBefore = hidden.Count;
        int unit = subjects.Count;
        bool unknown = false;
        late += assumed ? 1 : 0;
        for (int next = assumed ? 0 : 1; next < rows.Length && state < Progressions; next++)
        {
            int to = visitOf[rows[next]];
            int reached = Math.Min(states[rows[next]], Progressions);
            if (reached - state == 2 && to - from == 1 && !model.SameInterval)
            {
                throw Groups.Data.Error(
                    rows[next],
                    $"subject '{Groups.Id(subject)}' makes both progressions in the one "
                        + $"interval from {Schedule.Times[from]} to {Schedule.Times[to]}, "
                        + "but the model has the second in a later interval than the first. "
                        + "Allow it with --same-interval."
                );
            }

            if (reached > state && to - from > 1)
            {
                AddGap(unit, source, from, to, state, reached);
                unknown |= to - from > reached - state || model.SameInterval;
            }
            else
            {
                for (int visit = from + 1; visit <= to; visit++)
                {
                    known.Add(
                        new(
                            unit,
                            visit,
                            visit > from + 1 ? -1 : source,
                            (sbyte)state,
                            reached > state,
                            visit > from + 1 ? 0
                                : reached > state ? 1
                                : from - to
                        )
                    );
                }
                if (model.SameInterval && state == 0 && reached > 0)
                    known.Add(new(unit, to, source, 1, reached == 2, 0));
            }

            source = rows[next];
            from = to;
            state = reached;
        }

        if (known.Count == knownBefore && hidden.Count == hiddenBefore)
            return;
        subjects.Add(subject);
        frequencies.Add(weight);
        progressed.Add(state > entryState);
        for (int made = entryState; made < state; made++)
            Events[made] += weight;
        Hidden += unknown ? weight : 0;
    }

    /// <summary>
    /// The rows of the state that was left, then those of the next state if the model has a progression out of it.
    /// </summary>
    private void AddGap(int unit, int source, int from, int to, int state, int reached)
    {
        int length = to - from;
        int lag = model.SameInterval ? 0 : 1;
        int second = hidden.Count + length;
        int Ending(int final) => final == reached ? PersonIntervalTables.Agrees : PersonIntervalTables.Contradicts;
        for (int progression = state; progression < Progressions; progression++)
        {
            for (int k = progression == state ? 0 : lag; k < length; k++)
            {
                afterMove.Add(
                    progression + 1 < Progressions && k + lag < length ? second + k : Ending(progression + 1)
                );
                afterStay.Add(k + 1 < length ? hidden.Count + 1 : Ending(progression));
                hidden.Add(
                    new(
                        unit,
                        from + 1 + k,
                        k == 0 ? source : -1,
                        (sbyte)progression,
                        false,
                        k == 0 && progression == state ? length : 0
                    )
                );
            }
        }

        gapStarts.Add(hidden.Count);
    }

    private void Warn(Job job, int idle)
    {
        if (idle > 0)
        {
            job.Warn(
                "Subjects left out because they have no interval at risk (one visit only, "
                    + $"or already in the last state at the first): {idle:N0}."
            );
        }
        if (late > 0)
        {
            job.Warn(
                $"Subjects with no visit at {Schedule.Times[0]}, taken to be in state 0 then: {late:N0}. "
                    + "If they joined the study later, use --late-entry."
            );
        }
        if (Schedule.Attendance < 0.5)
        {
            job.Warn(
                $"Only {100 * Schedule.Attendance:F0}% of the scheduled visits in follow-up were attended. "
                    + $"Check that the {Schedule.Times.Length:N0} visit times are a common schedule."
            );
        }
        if (Schedule.IsUneven && !model.VisitIntercepts)
        {
            job.Warn(
                "The intervals differ in length, yet a common intercept gives them the same odds. "
                    + "Consider --visit-intercepts."
            );
        }
    }
}
