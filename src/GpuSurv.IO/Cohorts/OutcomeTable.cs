namespace GpuSurv.IO;

/// <summary>
/// A table with a row a subject and several outcomes. Outcome y has the columns y_left and y_right, and perhaps
/// y_entry. The file is read once, and gives each outcome the cohort that it would give if that were the only one.
/// </summary>
internal sealed class OutcomeTable
{
    private const string Flag = "--outcomes";
    private const string LeftEnding = "_left";
    private const string RightEnding = "_right";
    private const string EntryEnding = "_entry";

    private readonly string path;
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly Dictionary<string, Ends> chosen;

    /// <param name="path">The file.</param>
    /// <param name="patterns">Names or globs of outcomes.</param>
    /// <param name="options">For all else. Their time of entry serves the outcomes with none of their own.</param>
    /// <param name="ct">Stops the reading.</param>
    public OutcomeTable(string path, IReadOnlyList<string> patterns, ReadOptions options, CancellationToken ct)
    {
        this.path = path;
        IEnumerable<string> expected = patterns.SelectMany(name => new[] { name + LeftEnding, name + RightEnding });
        table = options.ReadTable(path, expected, ct);
        Ends[] all = Find();
        int[] places = NamePattern.Select(
            patterns,
            [.. all.Select(ends => ends.Name)],
            Flag,
            $"outcome of {table.Name}"
        );
        Ends[] wanted = Array.ConvertAll(places, place => all[place].Whole(table));
        chosen = wanted.ToDictionary(ends => ends.Name);
        Names = Array.ConvertAll(wanted, ends => ends.Name);
        RefuseAsCovariates(options.Covariates ?? []);
        if (options.TruncateLeft is not null && Array.TrueForAll(wanted, ends => ends.Entry is not null))
            throw new InputException("--truncate-left has no effect, since every outcome has its own column of entry.");

        // A plain pair of ends is an outcome too.
        string[] plain = table.Find("left") is null || table.Find("right") is null ? [] : ["left", "right"];
        IEnumerable<string> others = all.Where(ends => ends.IsWhole).SelectMany(ends => ends.Columns);
        this.options = options with { OutcomeColumns = [.. others, .. plain] };
    }

    /// <summary>The outcomes that the patterns chose, in their order.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>Whether a subject may have several rows, as start and stop rows.</summary>
    public bool HasEntries => options.TruncateLeft is not null || chosen.Values.Any(ends => ends.Entry is not null);

    /// <summary>The id and the family of every row that has an id. Both are null if the table has none.</summary>
    public (string[]? Ids, string[]? Families) Subjects()
    {
        if (SubjectIds.Find(table, options.Id) is not { } ids)
            return (null, null);
        int[] rows = [.. Enumerable.Range(0, table.RowCount).Where(row => ids.Text(row).Length > 0)];
        return (Array.ConvertAll(rows, ids.Text), ids.Families(rows));
    }

    /// <summary>From any thread.</summary>
    public CohortFile Read(string name, CancellationToken ct)
    {
        Ends ends = chosen[name];
        ReadOptions own = options with
        {
            Left = ends.Left,
            Right = ends.Right,
            TruncateLeft = ends.Entry ?? options.TruncateLeft,
        };
        return CohortReader.Read(path, own, table, ct);
    }

    private static string? Stem(string column, string ending) =>
        column.Length > ending.Length && column.EndsWith(ending, StringComparison.OrdinalIgnoreCase)
            ? column[..^ending.Length]
            : null;

    /// <summary>Every name that has one of the ends, in the order of the columns.</summary>
    private Ends[] Find()
    {
        string[] columns = [.. table.Columns.Select(column => column.Name)];
        ILookup<string?, string> lefts = columns.ToLookup(column => Stem(column, LeftEnding));
        ILookup<string?, string> rights = columns.ToLookup(column => Stem(column, RightEnding));
        ILookup<string?, string> entries = columns.ToLookup(column => Stem(column, EntryEnding));
        Ends Of(string name) =>
            new(name, lefts[name].FirstOrDefault(), rights[name].FirstOrDefault(), entries[name].FirstOrDefault());
        IEnumerable<string?> names = columns.Select(column => Stem(column, LeftEnding) ?? Stem(column, RightEnding));
        Ends[] found = [.. names.OfType<string>().Distinct().Select(Of)];
        return found.Length > 0
            ? found
            : throw new InputException(
                $"{table.Name} has no outcomes for {Flag}. An outcome y needs the columns y{LeftEnding} and "
                    + $"y{RightEnding}, and the header is {Wording.List(columns.Select(Wording.Quote), 12)}."
            );
    }

    private void RefuseAsCovariates(IEnumerable<string> covariates)
    {
        HashSet<string> columns = [.. chosen.Values.SelectMany(ends => ends.Columns)];
        IEnumerable<string> named = covariates.SelectMany(table.Names.Exact).Select(at => table.Columns[at].Name);
        if (named.FirstOrDefault(columns.Contains) is { } column)
        {
            throw new InputException(
                $"--covariates names {Wording.Quote(column)}, which belongs to one of the outcomes. "
                    + "Take it out of the list."
            );
        }
    }

    /// <summary>The names of an outcome's columns.</summary>
    private sealed record Ends(string Name, string? Left, string? Right, string? Entry)
    {
        public bool IsWhole => Left is not null && Right is not null;

        public IEnumerable<string> Columns => new[] { Left, Right, Entry }.OfType<string>();

        public Ends Whole(Table table) =>
            IsWhole
                ? this
                : throw new InputException(
                    $"{table.Name} has the column {Wording.Quote((Left ?? Right)!)}, but no "
                        + $"{Wording.Quote(Name + (Left is null ? LeftEnding : RightEnding))}. "
                        + $"Add it, or leave {Wording.Quote(Name)} out of {Flag}."
                );
    }
}
