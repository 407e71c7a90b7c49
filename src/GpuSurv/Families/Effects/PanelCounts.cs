using System.Diagnostics.CodeAnalysis;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Families.Effects;

/// <summary>One count of recurrent events.</summary>
/// <param name="Subject">The subject's position in <see cref="PanelCounts.Ids"/>.</param>
/// <param name="Time">The time of the visit.</param>
/// <param name="Count">The new events since the subject's previous visit for this type, or since time 0.</param>
/// <param name="Type">The type of event.</param>
internal readonly record struct PanelVisit(int Subject, double Time, int Count, string Type);

/// <summary>
/// <see cref="CountData"/> by subject, as the panel model works on it. Every list but the visits has a value for each
/// subject.
/// </summary>
/// <param name="Ids">The subjects' identifiers.</param>
/// <param name="Visits">In any order. Each type may have its own visit times.</param>
/// <param name="Covariates">Those that stay the same.</param>
internal sealed record PanelCounts(
    IReadOnlyList<string> Ids,
    IReadOnlyList<PanelVisit> Visits,
    IReadOnlyList<Covariate> Covariates
)
{
    /// <summary>How many subjects each one stands for; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

    public IReadOnlyList<double>? SamplingWeights { get; init; }

    public IReadOnlyList<string>? Clusters { get; init; }

    public IReadOnlyList<string>? Strata { get; init; }

    /// <summary>As <see cref="IStudyRows.StrataColumns"/>.</summary>
    public IReadOnlyList<string>? StrataColumns { get; init; }

    public Covariate? Offset { get; init; }

    /// <summary>As <see cref="IStudyRows.Robust"/>.</summary>
    public bool Robust { get; init; }

    /// <summary>Further covariates, which change over time.</summary>
    public CovariateHistory? History { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>Words a visit's place for error messages. By default, its position counted from 1.</summary>
    internal Func<int, string>? Place { get; init; }

    /// <summary>
    /// Checks the rows, but for their covariates, and takes each subject's covariates from the first visit.
    /// </summary>
    public static PanelCounts From(CountData data)
    {
        Check(data);
        (int[] subjectOf, int[] firstRows) = FindSubjects(data);
        List<PanelVisit> visits = [];
        for (int row = 0; row < data.Ids.Count; row++)
        {
            foreach (EventCounts counts in data.Counts)
            {
                string type = data.EventTypes?[row] ?? counts.Name;
                visits.Add(new(subjectOf[row], data.Times[row], counts.Values[row], type));
            }
        }

        T[]? OneEach<T>(IReadOnlyList<T>? values, string what)
        {
            if (values is not null)
                RequireSameAtAllVisits(data, values, what, row => firstRows[subjectOf[row]]);
            return Take(values, firstRows);
        }

        return new(Take(data.Ids, firstRows), visits, Take(data.Covariates, firstRows))
        {
            Weights = OneEach(data.Weights, "weight"),
            SamplingWeights = OneEach(data.SamplingWeights, "sampling weight"),
            Clusters = OneEach(data.Clusters, "cluster"),
            Strata = OneEach(data.Strata, "stratum"),
            StrataColumns = data.StrataColumns,
            Offset = data.Offset is { } offset ? offset with { Values = OneEach(offset.Values, "offset")! } : null,
            Robust = data.Robust,
            History = data.History,
            Factors = data.Factors,
            Place = visit => data.PlaceOf(visit / data.Counts.Count),
        };
    }

    /// <summary>A row for each visit and type. Subjects with no visit are lost.</summary>
    public CountData ByVisit()
    {
        int[] subjects = [.. Visits.Select(visit => visit.Subject)];
        double[] times = [.. Visits.Select(visit => visit.Time)];
        var counts = new EventCounts("count", [.. Visits.Select(visit => visit.Count)]);
        return new(Take(Ids, subjects), times, [counts], Take(Covariates, subjects))
        {
            EventTypes = [.. Visits.Select(visit => visit.Type)],
            Weights = Take(Weights, subjects),
            SamplingWeights = Take(SamplingWeights, subjects),
            Clusters = Take(Clusters, subjects),
            Strata = Take(Strata, subjects),
            StrataColumns = StrataColumns,
            Offset = Offset is null ? null : Offset with { Values = Take(Offset.Values, subjects) },
            History = History,
            Factors = Factors,
            Place = Place,
        };
    }

    /// <summary>The subjects as a cohort with no outcome, for what cohorts and panels share.</summary>
    internal Cohort Subjects()
    {
        if (Covariates.FirstOrDefault(covariate => covariate.Values.Count != Ids.Count) is { } uneven)
        {
            throw new InputException(
                $"There are {Ids.Count:N0} subjects but {uneven.Values.Count:N0} values of '{uneven.Name}'."
            );
        }

        return new(new double[Ids.Count], new double[Ids.Count], Covariates)
        {
            Ids = Ids,
            Weights = Weights,
            SamplingWeights = SamplingWeights,
            Clusters = Clusters,
            Strata = Strata,
            Offset = Offset,
            Robust = Robust,
            History = History,
            Factors = Factors,
            Place = subject => $"Subject '{Ids[subject]}'",
        };
    }

    /// <summary>Each subject's checked episodes, by type and time, with the subject as their path.</summary>
    internal Episode[][] Episodes(string[] types)
    {
        var numbers = types.Index().ToDictionary(type => type.Item, type => type.Index);
        List<(int Type, double Time, int Visit)>[] bySubject = [.. Ids.Select(_ => new List<(int, double, int)>())];
        for (int at = 0; at < Visits.Count; at++)
        {
            PanelVisit visit = Visits[at];
            if (!numbers.TryGetValue(visit.Type, out int type))
                throw new InputException($"{PlaceOf(at)}: '{visit.Type}' is not one of the model's event types.");
            bySubject[visit.Subject].Add((type, visit.Time, at));
        }

        return [.. bySubject.Select(EpisodesOf)];
    }

    private static void Check(CountData data)
    {
        CountChecks.Rows(data with { Covariates = [] });
        if (data.Covariates.FirstOrDefault(covariate => covariate.Values.Count != data.Ids.Count) is { } uneven)
        {
            throw new InputException(
                $"There are {data.Ids.Count:N0} ids but {uneven.Values.Count:N0} values of '{uneven.Name}'."
            );
        }

        if (data.EventTypes is not { } types)
            return;
        if (data.Counts.Count > 1)
        {
            throw new InputException(
                "Give either counts for each type of event, or one set of counts and each row's type, not both."
            );
        }

        for (int row = 0; row < types.Count; row++)
        {
            if (string.IsNullOrEmpty(types[row]))
                throw new InputException($"{data.PlaceOf(row)}: the event type is missing.");
        }
    }

    /// <summary>Numbers the subjects as they appear, and finds the row of each one's earliest visit.</summary>
    private static (int[] SubjectOf, int[] FirstRows) FindSubjects(CountData data)
    {
        Dictionary<string, int> numbers = [];
        List<int> firstRows = [];
        int[] subjectOf = new int[data.Ids.Count];
        for (int row = 0; row < subjectOf.Length; row++)
        {
            if (numbers.TryAdd(data.Ids[row], firstRows.Count))
                firstRows.Add(row);
            int subject = numbers[data.Ids[row]];
            subjectOf[row] = subject;
            if (data.Times[row] < data.Times[firstRows[subject]])
                firstRows[subject] = row;
        }

        return (subjectOf, [.. firstRows]);
    }

    private static void RequireSameAtAllVisits<T>(
        CountData data,
        IReadOnlyList<T> values,
        string what,
        Func<int, int> firstRowOf
    )
    {
        if (values.Count != data.Ids.Count)
            throw new InputException($"There are {data.Ids.Count:N0} ids but {values.Count:N0} {what} values.");
        for (int row = 0; row < values.Count; row++)
        {
            int first = firstRowOf(row);
            if (EqualityComparer<T>.Default.Equals(values[row], values[first]))
                continue;
            throw new InputException(
                $"{data.PlaceOf(row)}: the {what} of subject '{data.Ids[row]}' differs from that of another of its "
                    + $"visits ({data.PlaceOf(first)})."
            );
        }
    }

    [return: NotNullIfNotNull(nameof(values))]
    private static T[]? Take<T>(IReadOnlyList<T>? values, int[] positions) =>
        values is null ? null : Array.ConvertAll(positions, position => values[position]);

    private static Covariate[] Take(IReadOnlyList<Covariate> covariates, int[] positions) =>
        [.. covariates.Select(covariate => covariate with { Values = Take(covariate.Values, positions) })];

    /// <summary>An episode for each visit, but that neighbouring stretches with no event are joined.</summary>
    private Episode[] EpisodesOf(List<(int Type, double Time, int Visit)> visits, int subject)
    {
        visits.Sort();
        List<Episode> episodes = [];
        for (int k = 0; k < visits.Count; k++)
        {
            (int type, double time, int at) = visits[k];
            bool follows = k > 0 && visits[k - 1].Type == type;
            double start = follows ? visits[k - 1].Time : 0;
            if (follows && start == time)
            {
                throw new InputException(
                    $"{PlaceOf(at)}: subject '{Ids[subject]}' already has a visit at {time} "
                        + $"({PlaceOf(visits[k - 1].Visit)}). Merge the two."
                );
            }

            if (Visits[at].Count > 0)
                episodes.Add(new(subject, type, EpisodeKind.Count, Visits[at].Count, start, start, time));
            else if (start > 0 && episodes[^1].Kind == EpisodeKind.NoEvent)
                episodes[^1] = episodes[^1] with { Middle = time, End = time };
            else if (time > 0)
                episodes.Add(Episode.NoEvent(subject, type, start, time));
        }

        return [.. episodes];
    }

    private string PlaceOf(int visit) => Place?.Invoke(visit) ?? $"Visit {visit + 1}";
}
