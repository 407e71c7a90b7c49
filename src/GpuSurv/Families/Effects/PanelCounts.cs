namespace GpuSurv;

/// <summary>One count of recurrent events.</summary>
/// <param name="Subject">The subject's position in <see cref="PanelCounts.Ids"/>.</param>
/// <param name="Time">The time of the visit.</param>
/// <param name="Count">The new events since the subject's previous visit for this type, or since time 0.</param>
/// <param name="Type">The type of event.</param>
internal readonly record struct PanelVisit(int Subject, double Time, int Count, string Type);

/// <summary><see cref="CountData"/> by subject, as the panel model works on it.</summary>
/// <param name="Ids">The subjects' identifiers.</param>
/// <param name="Visits">In any order. Each type may have its own visit times.</param>
/// <param name="Covariates">A value for each subject.</param>
internal sealed record PanelCounts(
    IReadOnlyList<string> Ids,
    IReadOnlyList<PanelVisit> Visits,
    IReadOnlyList<Covariate> Covariates
)
{
    /// <summary>How many subjects each one stands for; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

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
        CountChecks.Rows(data with { Covariates = [] });
        if (data.Covariates.FirstOrDefault(covariate => covariate.Values.Count != data.Ids.Count) is { } uneven)
            throw new InputException(
                $"There are {data.Ids.Count:N0} ids but {uneven.Values.Count:N0} values of '{uneven.Name}'."
            );
        if (data.EventTypes is not null && data.Counts.Count > 1)
            throw new InputException(
                "Give either counts for each type of event, or one set of counts and each row's type, not both."
            );
        Dictionary<string, int> subjects = [];
        List<int> firsts = [];
        List<PanelVisit> visits = [];
        for (int row = 0; row < data.Ids.Count; row++)
        {
            if (!subjects.TryGetValue(data.Ids[row], out int subject))
            {
                subjects[data.Ids[row]] = subject = firsts.Count;
                firsts.Add(row);
            }

            if (data.Weights?[row] != data.Weights?[firsts[subject]])
                throw new InputException(
                    $"{data.PlaceOf(row)}: the weight of subject '{data.Ids[row]}' differs from that of another of its visits ({data.PlaceOf(firsts[subject])})."
                );
            if (data.EventTypes is { } types && string.IsNullOrEmpty(types[row]))
                throw new InputException($"{data.PlaceOf(row)}: the event type is missing.");
            if (data.Times[row] < data.Times[firsts[subject]])
                firsts[subject] = row;
            foreach (EventCounts counts in data.Counts)
                visits.Add(new(subject, data.Times[row], counts.Values[row], data.EventTypes?[row] ?? counts.Name));
        }

        T[] Take<T>(IReadOnlyList<T> values) => [.. firsts.Select(row => values[row])];
        return new(
            Take(data.Ids),
            visits,
            [.. data.Covariates.Select(covariate => covariate with { Values = Take(covariate.Values) })]
        )
        {
            Weights = data.Weights is null ? null : Take(data.Weights),
            History = data.History,
            Factors = data.Factors,
            Place = visit => data.PlaceOf(visit / data.Counts.Count),
        };
    }

    /// <summary>A row for each visit and type. Subjects with no visit are lost.</summary>
    public CountData ByVisit()
    {
        T[] Spread<T>(IReadOnlyList<T> values) => [.. Visits.Select(visit => values[visit.Subject])];
        return new(
            Spread(Ids),
            [.. Visits.Select(visit => visit.Time)],
            [new("count", [.. Visits.Select(visit => visit.Count)])],
            [.. Covariates.Select(c => c with { Values = Spread(c.Values) })]
        )
        {
            EventTypes = [.. Visits.Select(visit => visit.Type)],
            Weights = Weights is null ? null : Spread(Weights),
            History = History,
            Factors = Factors,
            Place = Place,
        };
    }

    /// <summary>The subjects as a cohort with no outcome, for what cohorts and panels share.</summary>
    internal Cohort Subjects()
    {
        if (
            Covariates.Select(c => (c.Name, c.Values.Count)).FirstOrDefault(c => c.Count != Ids.Count) is
            ({ } name, var count)
        )
            throw new InputException($"There are {Ids.Count:N0} subjects but {count:N0} values of '{name}'.");
        return new(new double[Ids.Count], new double[Ids.Count], Covariates)
        {
            Ids = Ids,
            History = History,
            Factors = Factors,
            Place = subject => $"Subject '{Ids[subject]}'",
        };
    }

    /// <summary>
    /// Each subject's checked episodes, by type and time, with the subject as their path. Neighbouring stretches with
    /// no event are joined.
    /// </summary>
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

        return
        [
            .. bySubject.Select(
                (visits, subject) =>
                {
                    visits.Sort();
                    List<Episode> episodes = [];
                    for (int k = 0; k < visits.Count; k++)
                    {
                        (int type, double time, int at) = visits[k];
                        bool follows = k > 0 && visits[k - 1].Type == type;
                        double start = follows ? visits[k - 1].Time : 0;
                        if (follows && start == time)
                            throw new InputException(
                                $"{PlaceOf(at)}: subject '{Ids[subject]}' already has a visit at {time} ({PlaceOf(visits[k - 1].Visit)}). Merge the two."
                            );
                        if (Visits[at].Count > 0)
                            episodes.Add(new(subject, type, EpisodeKind.Count, Visits[at].Count, start, start, time));
                        else if (start > 0 && episodes[^1].Kind == EpisodeKind.Quiet)
                            episodes[^1] = Episode.Quiet(subject, type, episodes[^1].Start, time);
                        else if (time > 0)
                            episodes.Add(Episode.Quiet(subject, type, start, time));
                    }

                    return episodes.ToArray();
                }
            ),
        ];
    }

    private string PlaceOf(int visit) => Place?.Invoke(visit) ?? $"Visit {visit + 1}";
}
