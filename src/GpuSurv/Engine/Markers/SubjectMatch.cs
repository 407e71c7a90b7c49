using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Finds a cohort's subjects among those who have markers, by id and never by position. Where two families share a
/// member's id, on either side, a subject is known by both ids together.
/// </summary>
internal sealed class SubjectMatch
{
    private const string CohortName = "the cohort";
    private const string StartAndStopAdvice =
        " Only start and stop rows may share one: they must not overlap, and only the last may have the event.";

    public SubjectMatch(Cohort cohort, MarkerSet markers)
        : this(cohort.Ids, markers, cohort.Families, SubjectRows.AreIn(cohort)) { }

    /// <param name="ids">The cohort's, as <see cref="FamilyIds"/> describes.</param>
    /// <param name="markers">Those who have markers.</param>
    /// <param name="families">The family of each of the ids, if known.</param>
    /// <param name="mayRepeat">Whether the ids are those of start and stop rows.</param>
    /// <param name="source">Where the ids are listed, for messages.</param>
    public SubjectMatch(
        IReadOnlyList<string>? ids,
        MarkerSet markers,
        IReadOnlyList<string>? families = null,
        bool mayRepeat = false,
        string source = CohortName
    )
    {
        if (ids is null)
        {
            throw new InputException(
                "The cohort has no ids, and markers are matched to subjects by id. Add an id column."
            );
        }
        if (markers.Count == 0)
            throw new InputException("There are no markers.");
        (IReadOnlyList<string> ours, bool byPairs) = Keys(ids, families, markers, source);
        Dictionary<string, int> places = markers.Index.Places(byPairs);
        Positions = [.. ours.Select(id => places.GetValueOrDefault(id, -1))];
        IReadOnlyList<string> subjects = mayRepeat ? [.. ours.Distinct()] : ours;
        int matched = CountDistinct(Positions, places.Count);

        // Ids with a place of their own each are not repeated.
        if (matched < subjects.Count)
            SubjectIndex.Of(subjects, source, StartAndStopAdvice);
        Counts = new(subjects.Count, places.Count, matched);
        if (Counts.Matched == 0)
        {
            throw new InputException(
                $"{(source == CohortName ? "The cohort" : source)} and {markers.SubjectSource} share no id. "
                    + $"The first has {Examples(subjects)}, "
                    + $"and the second {Examples(places.Keys)}. Ids must be spelled alike."
            );
        }

        string?[] warnings = [LeftOut(subjects, places, markers), OtherFamilies(ids, families, markers)];
        Warning = Array.TrueForAll(warnings, warning => warning is null)
            ? null
            : string.Join(" ", warnings.OfType<string>());
    }

    /// <summary>For each of the cohort's ids, its place among the markers' subjects; −1 if it has none.</summary>
    public int[] Positions { get; }

    public SubjectCounts Counts { get; }

    public string? Warning { get; }

    /// <summary>The cohort with no weight on those who have no markers.</summary>
    public Cohort Restrict(Cohort cohort)
    {
        if (Counts.Matched == Counts.InCohort)
            return cohort;
        double Weight(int position, int row) => position < 0 ? 0 : cohort.Weights?[row] ?? 1;
        return cohort with { Weights = [.. Positions.Select(Weight)] };
    }

    /// <summary>The places of some of the cohort's rows, all of which must have markers.</summary>
    public int[] Of(int[] rows) => Array.ConvertAll(rows, row => Positions[row]);

    private static string Examples(IEnumerable<string> names) =>
        string.Join(", ", names.Take(3).Select(name => $"'{name}'"));

    /// <summary>The texts by which the cohort's subjects are matched, and whether those join two ids.</summary>
    private static (IReadOnlyList<string> Ours, bool ArePairs) Keys(
        IReadOnlyList<string> ids,
        IReadOnlyList<string>? families,
        MarkerSet markers,
        string source
    )
    {
        string[]? members = families?.Zip(ids, FamilyIds.Member).ToArray();
        bool cohortShares = members is not null && !members.SequenceEqual(ids);
        if (markers.Families is null && cohortShares)
            throw LacksFamilies(source, markers.SubjectSource);
        if (markers.Families is null)
            return (ids, false);

        bool markersShare = markers.Index.SharesIds;
        if (families is not null)
        {
            return cohortShares || markersShare ? ([.. families.Zip(members!, FamilyIds.Join)], true) : (ids, false);
        }

        // A cohort with a single column of ids may have joined the two itself.
        if (ids.Any(id => id.Contains(' ')) && ids.Intersect(markers.Index.Pairs).Any())
            return (ids, true);
        if (markersShare)
            throw LacksFamilies(markers.SubjectSource, source);
        return (ids, false);
    }

    private static InputException LacksFamilies(string sharing, string lacking) =>
        new(
            $"Two families in {sharing} share an id, so the id alone cannot match subjects to those of {lacking}. "
                + $"Begin {lacking} with the columns FID and IID."
        );

    private static int CountDistinct(int[] positions, int subjects)
    {
        bool[] isTaken = new bool[subjects];
        foreach (int position in positions.Where(position => position >= 0))
            isTaken[position] = true;
        return isTaken.AsSpan().Count(true);
    }

    private string? LeftOut(IReadOnlyList<string> subjects, Dictionary<string, int> places, MarkerSet markers)
    {
        if (Counts.Matched == subjects.Count)
            return null;
        string examples = Examples(subjects.Where(id => !places.ContainsKey(id)));
        return $"Left out {subjects.Count - Counts.Matched:N0} of the cohort's {subjects.Count:N0} subjects, "
            + $"who are not in {markers.SubjectSource}, such as {examples}.";
    }

    /// <summary>
    /// A warning if an id that is unique on both sides belongs to two families, and so perhaps to two people.
    /// </summary>
    private string? OtherFamilies(IReadOnlyList<string> ids, IReadOnlyList<string>? families, MarkerSet markers)
    {
        if (families is null || markers.Families is not { } theirs)
            return null;

        // Where nobody kept the families, PLINK and its users write 0 or the member's own id.
        bool IsKnown(string family, int row) => family != MarkerSet.NoFamily && family != ids[row];
        bool Differs(int row)
        {
            if (Positions[row] < 0)
                return false;
            string other = theirs[Positions[row]];
            return other != families[row] && IsKnown(other, row) && IsKnown(families[row], row);
        }
        string[] doubtful = [.. ids.Where((_, row) => Differs(row)).Distinct()];
        return doubtful.Length == 0
            ? null
            : $"{doubtful.Length:N0} of the subjects matched by id, such as {Examples(doubtful)}, "
                + "have another family id in "
                + $"{markers.SubjectSource}. Check that they are the same people.";
    }
}
