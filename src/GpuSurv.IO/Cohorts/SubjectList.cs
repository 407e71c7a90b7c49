using GpuSurv.Data.Cohorts;

namespace GpuSurv.IO;

/// <summary>
/// A list of subjects as PLINK's --keep takes it: a line has an IID, or an FID, an IID and anything else. A header may
/// say which.
/// </summary>
internal sealed class SubjectList
{
    private readonly string name;
    private readonly string flag;

    // Each listed member's families. One is null where its line gave none.
    private readonly ILookup<string, string?> families;

    public SubjectList(string path, string flag, CancellationToken ct)
    {
        name = Path.GetFileName(StandardInput.Describe(path));
        this.flag = flag;
        List<string[]> lines = [.. WordLines.Of(path, ct)];
        string heading = lines.FirstOrDefault()?[0].TrimStart('#') ?? "";
        if (heading is SubjectIds.FamilyName or SubjectIds.MemberName)
            lines.RemoveAt(0);
        if (lines.Count == 0)
            throw new InputException($"{flag} {name} lists no subject.");
        bool HasFamily(string[] words) => words.Length > 1 && heading != SubjectIds.MemberName;
        families = lines.ToLookup(
            words => words[HasFamily(words) ? 1 : 0],
            words => HasFamily(words) ? words[0] : null
        );
    }

    /// <summary>Whether each row of a table is about a listed subject. At least one must be.</summary>
    public bool[] Marks(Table table, SubjectIds ids)
    {
        if (ids.NeedsFamily && families.Any(member => member.Contains(null)))
        {
            throw new InputException(
                $"Two families in {table.Name} share an IID, so each line of {flag} {name} needs an FID and an IID."
            );
        }

        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        string[]? ownFamilies = ids.Families(rows);
        bool[] marks = Array.ConvertAll(rows, row => Lists(ownFamilies?[row], ids.Column.Text(row), ids.NeedsFamily));
        if (marks.Contains(true))
            return marks;
        IGrouping<string, string?> first = families.First();
        string example = first.First() is { } family ? FamilyIds.Join(family, first.Key) : first.Key;
        throw new InputException(
            $"{flag} {name} matches no subject of {table.Name}. The list begins with {Wording.Quote(example)}, "
                + $"and the table with {Wording.Quote(ids.Text(0))}. Ids must be spelled alike."
        );
    }

    private bool Lists(string? family, string member, bool needsFamily)
    {
        // A single column of ids may hold a family's and a member's together.
        if (family is null && member.Split(' ') is [var first, var second])
            return families[second].Contains(first);

        // Where nobody kept the families, PLINK and its users write 0 or the member's own id.
        bool IsUnknown(string? id) => !needsFamily && (id is null or MarkerSet.NoFamily || id == member);
        return families[member].Any(listed => listed == family || IsUnknown(listed) || IsUnknown(family));
    }
}
