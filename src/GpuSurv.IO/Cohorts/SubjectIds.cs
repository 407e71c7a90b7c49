using System.Globalization;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// Who each row of a table is about: the column that the options name, or <c>id</c>, or PLINK's <c>FID</c> and
/// <c>IID</c>.
/// </summary>
internal sealed class SubjectIds
{
    public const string FamilyName = "FID";
    public const string MemberName = "IID";

    private readonly Table table;
    private readonly Column? family;

    private SubjectIds(Table table, Column column, Column? family)
    {
        this.table = table;
        Column = column;
        this.family = family;
        if (family is null)
            return;
        var families = new Dictionary<string, string>(StringComparer.Ordinal);
        for (int row = 0; row < table.RowCount && !NeedsFamily; row++)
        {
            string member = column.Text(row);
            families.TryAdd(member, family.Text(row));
            NeedsFamily = families[member] != family.Text(row);
        }
    }

    public Column Column { get; }

    /// <summary>Whether two families share a member's id.</summary>
    public bool NeedsFamily { get; }

    /// <summary>
    /// Whether the header has <c>FID</c> and <c>IID</c>, or begins with <c>IID</c>. A comment sign before it is gone by
    /// now.
    /// </summary>
    public static bool IsPlink(Table table) =>
        table.Names.Exact(MemberName) is [var at, ..] && (at == 0 || table.Names.Exact(FamilyName).Length > 0);

    /// <summary>
    /// The columns of a PLINK table that name a subject, a sample or a parent, and so are no measurements.
    /// </summary>
    public static IEnumerable<Column> PlinkColumns(Table table) =>
        !IsPlink(table)
            ? []
            : table.Columns.Where(column =>
                column.Name.ToUpperInvariant() is FamilyName or MemberName || column.Name is "SID" or "PAT" or "MAT"
            );

    /// <summary>Null if no column is named and the table has none that is an id by its name.</summary>
    public static SubjectIds? Find(Table table, string? name)
    {
        Column? member = IsPlink(table) ? table.Find(MemberName) : null;
        Column? column = name is null or "id" ? table.Find("id") ?? member : table.Require(name, "--id");
        SubjectIds? ids = column is null ? null : new(table, column, column == member ? table.Find(FamilyName) : null);
        if (ids is not null && column == member && (name is null || ids.NeedsFamily))
            table.Rereading |= Rereading.PlinkIds;
        return ids;
    }

    public static SubjectIds Require(Table table, string? name, string purpose) =>
        Find(table, name) ?? new(table, table.Require("id", purpose), null);

    /// <summary>Every row's id; without ids, its row name or its position counted from 1.</summary>
    public static string[] OrRowNames(Table table, SubjectIds? ids)
    {
        string NameOf(int row) =>
            ids?.Text(row) ?? table.RowNames?.Text(row) ?? (row + 1).ToString(CultureInfo.InvariantCulture);
        return [.. Enumerable.Range(0, table.RowCount).Select(NameOf)];
    }

    /// <summary>A row's id, which is the same for two rows only if they are one subject's.</summary>
    public string Text(int row) => NeedsFamily ? Joined(row) : Column.Text(row);

    public string[]? Families(int[] rows) => family is null ? null : Array.ConvertAll(rows, family.Text);

    /// <summary>This table's ids as another table spells them, so that the two can be matched.</summary>
    public Func<int, string> SpelledAs(SubjectIds? other)
    {
        if (other is null || (!NeedsFamily && !other.NeedsFamily))
            return Text;
        if (family is null || other.family is null)
        {
            var (lacking, repeating) = family is null ? (table, other.table) : (other.table, table);
            throw new InputException(
                $"Two families in {repeating.Name} share an IID, so the IID alone cannot match its subjects to those "
                    + $"of {lacking.Name}. Begin {lacking.Name} with the columns FID and IID."
            );
        }
        var spellings = Enumerable
            .Range(0, other.table.RowCount)
            .DistinctBy(other.Joined)
            .ToDictionary(other.Joined, other.Text);
        return row => spellings.GetValueOrDefault(Joined(row), Joined(row));
    }

    private string Joined(int row) => FamilyIds.Join(family!.Text(row), Column.Text(row));
}
