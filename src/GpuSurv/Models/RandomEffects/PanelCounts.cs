namespace GpuSurv;

/// <summary>One count of recurrent events.</summary>
/// <param name="Subject">The subject's position in <see cref="PanelCounts.Ids"/>.</param>
/// <param name="Time">The time of the visit.</param>
/// <param name="Count">The new events since the subject's previous visit for this type, or since time 0.</param>
/// <param name="Type">The type of event, where there are several.</param>
public readonly record struct PanelVisit(int Subject, double Time, int Count, string Type = "");

/// <summary>Recurrent events that are counted between visits.</summary>
/// <param name="Ids">The subjects' identifiers.</param>
/// <param name="Visits">In any order. Each type may have its own visit times.</param>
/// <param name="Covariates">A value for each subject.</param>
public sealed record PanelCounts(IReadOnlyList<string> Ids, IReadOnlyList<PanelVisit> Visits, IReadOnlyList<Covariate> Covariates)
{
    /// <summary>How many subjects each one stands for; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

    /// <summary>Further covariates, which change over time.</summary>
    public CovariateHistory? History { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>Words a visit's place for error messages. By default, its position counted from 1.</summary>
    internal Func<int, string>? Place { get; init; }

    /// <summary>The subjects as a cohort with no outcome, for what cohorts and panels share.</summary>
    internal Cohort Subjects()
    {
        if (Covariates.Select(c => (c.Name, c.Values.Count)).Append(("weights", Weights?.Count ?? Ids.Count)).FirstOrDefault(c => c.Item2 != Ids.Count) is ({ } name, var count))
            throw new InputException($"There are {Ids.Count:N0} subjects but {count:N0} values of '{name}'.");
        return new(new double[Ids.Count], new double[Ids.Count], Covariates) { Ids = Ids, History = History, Factors = Factors, Place = subject => $"Subject '{Ids[subject]}'" };
    }

    /// <summary>Each subject's checked episodes, by type and time, with the subject as their path. Neighbouring stretches with no event are joined.</summary>
    internal Episode[][] Episodes(string[] types)
    {
        var numbers = types.Index().ToDictionary(type => type.Item, type => type.Index);
        List<(int Type, double Time, int Visit)>[] bySubject = [.. Ids.Select(_ => new List<(int, double, int)>())];
        for (int at = 0; at < Visits.Count; at++)
        {
            PanelVisit visit = Visits[at];
            int type = 0;
            string? fault = visit.Subject < 0 || visit.Subject >= Ids.Count ? $"there is no subject at position {visit.Subject}"
                : !(visit.Time >= 0) || double.IsInfinity(visit.Time) ? $"the time is {visit.Time}; it must be finite and not negative"
                : visit.Count < 0 ? $"the count is {visit.Count}; it must not be negative"
                : visit.Time == 0 && visit.Count > 0 ? "events are counted at time 0, before any time at risk. Write 0 there, and keep the number at entry as a covariate"
                : !numbers.TryGetValue(visit.Type ?? "", out type) ? $"'{visit.Type}' is not one of the model's event types"
                : null;
            bySubject[fault is null ? visit.Subject : throw new InputException($"{PlaceOf(at)}: {fault}.")].Add((type, visit.Time, at));
        }

        return [.. bySubject.Select((visits, subject) =>
        {
            visits.Sort();
            List<Episode> episodes = [];
            for (int k = 0; k < visits.Count; k++)
            {
                (int type, double time, int at) = visits[k];
                bool follows = k > 0 && visits[k - 1].Type == type;
                double start = follows ? visits[k - 1].Time : 0;
                if (follows && start == time)
                    throw new InputException($"{PlaceOf(at)}: subject '{Ids[subject]}' already has a visit at {time} ({PlaceOf(visits[k - 1].Visit)}). Merge the two.");
                if (Visits[at].Count > 0)
                    episodes.Add(new(subject, type, EpisodeKind.Count, Visits[at].Count, start, start, time));
                else if (start > 0 && episodes[^1].Kind == EpisodeKind.Quiet)
                    episodes[^1] = Episode.Quiet(subject, type, episodes[^1].Start, time);
                else if (time > 0)
                    episodes.Add(Episode.Quiet(subject, type, start, time));
            }

            return episodes.ToArray();
        })];
    }

    private string PlaceOf(int visit) => Place?.Invoke(visit) ?? $"Visit {visit + 1}";
}
