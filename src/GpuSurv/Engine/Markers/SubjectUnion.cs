using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Everyone who is in any of several marker files, in order of first appearance. Files are lined up by id, and never
/// by position.
/// </summary>
internal sealed class SubjectUnion
{
    private readonly List<string> subjects = [];
    private readonly List<string> families = [];
    private readonly List<Sex> sexes = [];
    private readonly Dictionary<string, int> places = new(StringComparer.Ordinal);
    private readonly IReadOnlyList<MarkerSet> files;
    private readonly bool needsFamilies;

    public SubjectUnion(IReadOnlyList<MarkerSet> files)
    {
        this.files = files;
        needsFamilies = NeedFamilies(files);
        var ownPlaces = new int[files.Count][];
        for (int k = 0; k < files.Count; k++)
        {
            bool isLikeLast = k > 0 && HaveSameIds(files[k - 1], files[k]);
            ownPlaces[k] = isLikeLast ? ownPlaces[k - 1] : Add(files[k]);
            AddSexes(files[k], ownPlaces[k]);
        }

        Dictionary<int[], int[]?> inverses = ownPlaces.Distinct().ToDictionary(own => own, Invert);
        Sources = Array.ConvertAll(ownPlaces, own => inverses[own]);
        places.Clear();
        places.TrimExcess();
    }

    public IReadOnlyList<string> Subjects => subjects;

    public IReadOnlyList<string>? Families => files.Any(file => file.Families is not null) ? families : null;

    public IReadOnlyList<Sex>? Sexes => files.Any(file => file.Sexes is not null) ? sexes : null;

    /// <summary>
    /// For each file, every subject's place in it, or −1. Null for a file that has them all, in this order.
    /// </summary>
    public IReadOnlyList<int[]?> Sources { get; }

    /// <summary>Null if every file has every subject.</summary>
    public string? Warning
    {
        get
        {
            MarkerSet[] partial = [.. files.Where(file => file.Subjects.Count < subjects.Count)];
            if (partial.Length == 0)
                return null;
            MarkerSet least = partial.MinBy(file => file.Subjects.Count)!;
            string others = partial.Length > 1 ? $", and {partial.Length - 1:N0} more of the files lack some" : "";
            return $"{least.SubjectSource} lacks {subjects.Count - least.Subjects.Count:N0} of the {subjects.Count:N0} "
                + $"subjects of the marker files{others}. They count as missing there, also for --max-missing.";
        }
    }

    public static bool HaveSameIds(MarkerSet one, MarkerSet other) =>
        AreEqual(one.Subjects, other.Subjects) && AreEqual(one.Families, other.Families);

    private static bool AreEqual(IReadOnlyList<string>? one, IReadOnlyList<string>? other) =>
        ReferenceEquals(one, other) || (one is not null && other is not null && one.SequenceEqual(other));

    /// <summary>Whether a member's id is repeated within some file, so that all must give families too.</summary>
    private static bool NeedFamilies(IReadOnlyList<MarkerSet> files)
    {
        MarkerSet? repeating = files
            .DistinctBy(file => file.Subjects, ReferenceEqualityComparer.Instance)
            .FirstOrDefault(file =>
                file.Families is not null && file.Subjects.Distinct().Count() < file.Subjects.Count
            );
        if (repeating is not null && files.FirstOrDefault(file => file.Families is null) is { } lacking)
        {
            throw new InputException(
                $"Two families in {repeating.SubjectSource} share an id, and {lacking.SubjectSource} has no families, "
                    + "so their subjects cannot be lined up. Give every subject an id of its own."
            );
        }
        return repeating is not null;
    }

    /// <summary>Takes in a file's subjects, and gives each one's place among all.</summary>
    private int[] Add(MarkerSet file)
    {
        int known = subjects.Count;
        int[] own = [.. Enumerable.Range(0, file.Subjects.Count).Select(subject => Add(file, subject))];
        HashSet<int> seen = [];
        if (own.FirstOrDefault(place => !seen.Add(place), -1) is var repeated and >= 0)
        {
            throw new InputException(
                $"The id '{subjects[repeated]}' is repeated in {file.SubjectSource}. "
                    + "Each subject needs an id of its own."
            );
        }
        if (known > 0 && Array.TrueForAll(own, place => place >= known))
        {
            throw new InputException(
                $"{files[0].SubjectSource} and {file.SubjectSource} share no id. The first begins with "
                    + $"'{subjects[0]}', and the second with '{file.Subjects[0]}'. "
                    + "The files must hold different markers of the same subjects, with ids that are spelled alike."
            );
        }
        return own;
    }

    private int Add(MarkerSet file, int subject)
    {
        string member = file.Subjects[subject];
        string family = file.Families?[subject] ?? MarkerSet.NoFamily;
        string key = needsFamilies ? FamilyIds.Join(family, member) : member;
        if (places.TryAdd(key, subjects.Count))
        {
            subjects.Add(member);
            families.Add(family);
            sexes.Add(Sex.Unknown);
        }

        // Where nobody kept the families, PLINK and its users write 0 or the member's own id.
        bool IsKnown(string id) => id != MarkerSet.NoFamily && id != member;
        int place = places[key];
        if (!IsKnown(family) || family == families[place])
            return place;
        if (IsKnown(families[place]))
        {
            throw new InputException(
                $"'{member}' is of the family '{family}' in {file.SubjectSource}, but of '{families[place]}' in "
                    + $"{FirstWith(member).SubjectSource}. Give a subject the same ids in every file."
            );
        }
        families[place] = family;
        return place;
    }

    private void AddSexes(MarkerSet file, int[] own)
    {
        foreach ((int subject, Sex sex) in (file.Sexes ?? []).Index().Where(each => each.Item != Sex.Unknown))
        {
            int place = own[subject];
            if (sexes[place] != Sex.Unknown && sexes[place] != sex)
            {
                throw new InputException(
                    $"'{subjects[place]}' has one sex in {file.SubjectSource}, and the other in an earlier file, "
                        + $"such as {FirstWith(subjects[place]).SubjectSource}. Correct one of them."
                );
            }
            sexes[place] = sex;
        }
    }

    private MarkerSet FirstWith(string member) => files.First(file => file.Subjects.Contains(member));

    private int[]? Invert(int[] own)
    {
        if (own.SequenceEqual(Enumerable.Range(0, subjects.Count)))
            return null;
        int[] sources = new int[subjects.Count];
        Array.Fill(sources, -1);
        for (int subject = 0; subject < own.Length; subject++)
            sources[own[subject]] = subject;
        return sources;
    }
}
