using System.Runtime.CompilerServices;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Checks visits and lays them out as the rows of <see cref="PersonIntervalTables"/>. Subjects are in order of stratum.
/// </summary>
internal sealed class PersonIntervals
{
    // Roughly what a person-interval takes on the host, before its covariates.
    private const int BytesPerRow = 100;

    // Below this share of attended visits, the times are more likely to be no common schedule.
    private const double LowAttendance = 0.5;

    private readonly int[] afterMove;
    private readonly int[] afterStay;
    private readonly Course[] courses;

    public PersonIntervals(PooledData data, PooledModel model, Job job)
    {
        Groups = new VisitGroups(data);
        int[] states = data.States as int[] ?? [.. data.States];
        CheckSubjects(states);
        int[] weighted = WeightedSubjects();
        int highestState = weighted.Max(subject => states[Groups.RowsOf(subject)[^1]]);
        Progressions = model.Progressions ?? Math.Max(1, highestState);
        CheckModel(model);
        Schedule = new VisitSchedule(Groups, weighted, model.Schedule);
        MemoryBudget.Require(
            (long)((double)BytesPerRow * states.Length / Schedule.Attendance),
            $"A schedule of {Schedule.Times.Length:N0} visits",
            "Use a coarser one."
        );

        var builder = new PersonIntervalBuilder(Groups, Schedule, model, Progressions, states);
        foreach (int subject in weighted)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            builder.Add(subject);
        }

        courses = [.. builder.Courses];
        GapStarts = [.. builder.GapStarts];
        afterMove = [.. builder.AfterMove];
        afterStay = [.. builder.AfterStay];
        GapRows = Doubles.Pad(builder.Hidden.Count);
        Rows = GC.AllocateUninitializedArray<PersonInterval>(GapRows + builder.Known.Count);
        builder.Hidden.CopyTo(Rows);
        Rows.AsSpan(builder.Hidden.Count..GapRows).Fill(PersonInterval.Padding);
        builder.Known.CopyTo(Rows, GapRows);

        RequireEvents();
        Subjects = Array.ConvertAll(courses, course => course.Subject);
        int[] firstRows = Array.ConvertAll(Subjects, Groups.FirstRow);
        bool[] progressed = Array.ConvertAll(courses, course => course.LastState > course.FirstState);
        Population = PopulationReader.Read(data, firstRows, progressed);
        Strata = data.StrataOf(firstRows);
        Warn(job, model, weighted.Length - Subjects.Length, builder.AssumedFree);
    }

    public VisitGroups Groups { get; }

    public VisitSchedule Schedule { get; }

    public int Progressions { get; }

    /// <summary>The gap rows, their padding, and then the rest.</summary>
    public PersonInterval[] Rows { get; }

    public int GapRows { get; }

    /// <summary>As <see cref="PersonIntervalTables.GapStarts"/>.</summary>
    public int[] GapStarts { get; }

    /// <summary>For each row of the population, its subject in <see cref="Groups"/>.</summary>
    public int[] Subjects { get; }

    public Population Population { get; }

    /// <summary>By row of the population; null for none.</summary>
    public Grouping? Strata { get; }

    /// <summary>As <see cref="PooledSummary.Hidden"/>.</summary>
    public double Hidden => courses.Select((course, unit) => course.IsHidden ? Population.Frequencies[unit] : 0).Sum();

    /// <summary>As <see cref="PooledSummary.Events"/>, among some rows of the population.</summary>
    public double[] Events(IEnumerable<int> units)
    {
        double[] events = new double[Progressions];
        foreach (int unit in units)
        {
            for (int made = courses[unit].FirstState; made < courses[unit].LastState; made++)
                events[made] += Population.Frequencies[unit];
        }

        return events;
    }

    /// <summary>Null if there are none. Padding goes with the row before it.</summary>
    public int[]? StrataByRow()
    {
        if (Strata is null)
            return null;
        int[] strata = new int[Rows.Length];
        for (int row = 0; row < Rows.Length; row++)
            strata[row] = Rows[row].Unit < 0 ? strata[row - 1] : Strata.Numbers[Rows[row].Unit];
        return strata;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PersonIntervalTables Upload(Workspace workspace)
    {
        int[] units = new int[Rows.Length];
        double[] outcomes = new double[Rows.Length];
        for (int row = 0; row < Rows.Length; row++)
        {
            units[row] = Math.Max(0, Rows[row].Unit);
            outcomes[row] = Rows[row].Outcome;
        }

        return new()
        {
            Units = workspace.Copy(units),
            Outcomes = workspace.Copy(outcomes),
            Gaps = GapStarts.Length - 1,
            GapRows = GapRows,
            GapStarts = workspace.Copy(GapStarts),
            AfterMove = workspace.Copy(afterMove),
            AfterStay = workspace.Copy(afterStay),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CheckSubjects(int[] states)
    {
        PooledData data = Groups.Data;
        data.CheckCommonColumns();
        object?[] bySubject = [data.Weights, data.Folds, data.SamplingWeights, data.Clusters, data.Strata];
        bool hasSubjectColumns = Array.Exists(bySubject, column => column is not null);
        for (int subject = 0; subject < Groups.Count; subject++)
        {
            int previous = Groups.FirstRow(subject);
            foreach (int row in Groups.RowsOf(subject))
            {
                if (states[row] is < 0 or > 2)
                    throw data.Error(row, $"the state is {states[row]}; a state is 0, 1 or 2.");
                if (states[row] < states[previous])
                {
                    throw data.Error(
                        row,
                        $"the state of subject '{Groups.Id(subject)}' falls from {states[previous]} to {states[row]}. "
                            + "A state never falls: correct one of them."
                    );
                }

                if (hasSubjectColumns)
                    data.CheckSameSubject(previous, row);
                previous = row;
            }
        }
    }

    /// <summary>Those who have a say, in order of stratum.</summary>
    private int[] WeightedSubjects()
    {
        PooledData data = Groups.Data;
        int[] weighted =
        [
            .. Enumerable.Range(0, Groups.Count).Where(subject => data.HasWeight(Groups.FirstRow(subject))),
        ];
        if (weighted.Length == 0)
            throw new InputException("Every weight is 0, so there are no subjects.");
        if (data.StrataOf(Array.ConvertAll(weighted, Groups.FirstRow)) is not { } strata)
            return weighted;
        return [.. weighted.Index().OrderBy(each => strata.Numbers[each.Index]).Select(each => each.Item)];
    }

    private void CheckModel(PooledModel model)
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

    private void RequireEvents()
    {
        for (int state = 1; state <= Progressions; state++)
        {
            if (!Array.Exists(courses, course => course.FirstState < state && course.LastState >= state))
            {
                throw new InputException(
                    $"No subject is seen to reach state {state} during follow-up, so there is nothing to fit. "
                        + "Check the states, or --progressions."
                );
            }
        }
    }

    private void Warn(Job job, PooledModel model, int neverAtRisk, int assumedFree)
    {
        if (neverAtRisk > 0)
        {
            job.Warn(
                "Subjects left out because they have no interval at risk (one visit only, or already in the last "
                    + $"state at the first): {neverAtRisk:N0}."
            );
        }

        if (assumedFree > 0)
        {
            job.Warn(
                $"Subjects with no visit at {Schedule.Times[0]}, taken to be in state 0 then: {assumedFree:N0}. "
                    + "If they joined the study later, use --late-entry."
            );
        }

        if (Schedule.Attendance < LowAttendance)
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
