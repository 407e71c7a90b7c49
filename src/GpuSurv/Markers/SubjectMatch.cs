namespace GpuSurv;

/// <summary>Finds a cohort's subjects among those who have markers, by id and never by position.</summary>
internal sealed class SubjectMatch
{
    public SubjectMatch(IReadOnlyList<string>? ids, MarkerSet markers)
    {
        if (ids is null)
            throw new InputException("The cohort has no ids, and markers are matched to subjects by id. Add an id column.");
        if (markers.Count == 0)
            throw new InputException("There are no markers.");
        Index(ids, "the cohort");
        Dictionary<string, int> places = Index(markers.Subjects, markers.SubjectSource);
        Positions = [.. ids.Select(id => places.GetValueOrDefault(id, -1))];
        Counts = new(ids.Count, places.Count, Positions.Count(position => position >= 0));
        static string Examples(IEnumerable<string> names) => string.Join(", ", names.Take(3).Select(name => $"'{name}'"));
        if (Counts.Matched == 0)
        {
            throw new InputException(
                $"The cohort and {markers.SubjectSource} share no id. The first has {Examples(ids)}, and the second {Examples(markers.Subjects)}. Ids must be spelled alike.");
        }

        Warning = Counts.Matched == ids.Count ? null
            : $"Left out {ids.Count - Counts.Matched:N0} of the cohort's {ids.Count:N0} subjects, who are not in {markers.SubjectSource}, such as {Examples(ids.Where((_, row) => Positions[row] < 0))}.";
    }

    /// <summary>For each of the cohort's ids, its place among the markers' subjects; −1 if it has none.</summary>
    public int[] Positions { get; }

    public SubjectCounts Counts { get; }

    public string? Warning { get; }

    /// <summary>The cohort with no weight on those who have no markers.</summary>
    public Cohort Restrict(Cohort cohort) => Warning is null ? cohort : cohort with { Weights = [.. Positions.Select((position, row) => position < 0 ? 0 : cohort.Weights?[row] ?? 1)] };

    /// <summary>The places of some of the cohort's rows, all of which must have markers.</summary>
    public int[] Of(int[] rows) => Array.ConvertAll(rows, row => Positions[row]);

    private static Dictionary<string, int> Index(IReadOnlyList<string> ids, string source)
    {
        var places = new Dictionary<string, int>(ids.Count, StringComparer.Ordinal);
        for (int place = 0; place < ids.Count; place++)
        {
            if (!places.TryAdd(ids[place], place))
                throw new InputException($"The id '{ids[place]}' is repeated in {source}, as subjects {places[ids[place]] + 1:N0} and {place + 1:N0}. Each subject needs an id of its own.");
        }

        return places;
    }
}

/// <summary>How a cohort and its markers overlap.</summary>
/// <param name="InCohort">The cohort's rows.</param>
/// <param name="WithMarkers">The subjects who have markers.</param>
/// <param name="Matched">Those in both.</param>
public sealed record SubjectCounts(int InCohort, int WithMarkers, int Matched);
