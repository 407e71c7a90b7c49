namespace GpuSurv.IO;

/// <summary>
/// Narrows a table to the subjects that are wanted, and adds what other files hold of them. All of it goes by id.
/// </summary>
internal static class TableJoin
{
    public static Table Apply(Table table, ReadOptions options, CancellationToken ct)
    {
        if (options.Keep is { } keep)
            table = Listed(table, options, new(keep, "--keep", ct), wanted: true, "not in the list to keep");
        if (options.Remove is { } remove)
            table = Listed(table, options, new(remove, "--remove", ct), wanted: false, "in the list to remove");
        if (options.CovariateFile is { } path)
            table = WithCovariates(table, options.ReadOwnTable(path, [], ct), options);
        if (options.Genotypes is { } genotypes)
            table = genotypes.AddTo(table, SubjectIds.Require(table, options.Id, "matching markers (--id)"), ct);
        return table;
    }

    private static Table Listed(Table table, ReadOptions options, SubjectList list, bool wanted, string reason)
    {
        bool[] marks = list.Marks(table, SubjectIds.Require(table, options.Id, "matching a list of subjects (--id)"));
        int[] rows = [.. Enumerable.Range(0, table.RowCount).Where(row => marks[row] == wanted)];
        return rows.Length > 0
            ? table.Take(rows, reason)
            : throw new InputException($"--remove leaves no subject of {table.Name}.");
    }

    private static Table WithCovariates(Table table, Table covariates, ReadOptions options)
    {
        SubjectIds ids = SubjectIds.Require(table, options.Id, "joining the covariate file (--id)");
        SubjectIds theirs = IdsOf(covariates, options);
        Dictionary<string, int> places = Index(covariates, theirs.SpelledAs(ids));
        int[] rows = [.. Enumerable.Range(0, table.RowCount).Where(row => places.ContainsKey(ids.Text(row)))];
        if (rows.Length == 0)
        {
            throw new InputException(
                $"{table.Name} and {covariates.Name} share no id. The first begins with {Wording.Quote(ids.Text(0))}, "
                    + $"and the second with {Wording.Quote(theirs.Text(0))}. Ids must be spelled alike."
            );
        }

        int[] sources = Array.ConvertAll(rows, row => places[ids.Text(row)]);
        string[] warnings = [.. covariates.Warnings, .. Absent(table, ids, rows, covariates.Name, options)];
        table = table.Take(rows, $"not in {covariates.Name}");
        IEnumerable<Column> values = covariates.Columns.Except([theirs.Column, .. SubjectIds.PlinkColumns(covariates)]);
        Column[] added = [.. values.Select(column => column.Take(sources, covariates))];
        if (added.Length == 0)
            throw new InputException($"{covariates.Name} has no columns besides the ids.");
        return table.With(Merge(table, added, covariates.Name), warnings);
    }

    /// <summary>The column that --id names may be the other table's alone.</summary>
    private static SubjectIds IdsOf(Table covariates, ReadOptions options) =>
        SubjectIds.Find(covariates, options.Id is null ? null : covariates.Find(options.Id)?.Name)
        ?? throw new InputException(
            $"{covariates.Name} has no column of ids. Give it a header that begins with FID and IID, or names the "
                + $"column {Wording.Quote(options.Id ?? "id")}."
        );

    private static Dictionary<string, int> Index(Table covariates, Func<int, string> idOf)
    {
        var places = new Dictionary<string, int>(covariates.RowCount, StringComparer.Ordinal);
        for (int row = 0; row < covariates.RowCount; row++)
        {
            string id = idOf(row);
            if (id.Length == 0 || places.TryAdd(id, row))
                continue;
            throw new InputException(
                $"{covariates.Place(row)}: the id {Wording.Quote(id)} is also in row {covariates.Line(places[id])}. "
                    + "A covariate file has one row for each subject; give covariates that change with --history."
            );
        }
        return places;
    }

    /// <summary>A warning of the rows that the covariate file lacks, if there are any.</summary>
    private static string[] Absent(Table table, SubjectIds ids, int[] found, string file, ReadOptions options)
    {
        int[] absent = [.. Enumerable.Range(0, table.RowCount).Except(found)];
        if (absent.Length == 0)
            return [];
        string example = Wording.Quote(ids.Text(absent[0]));
        if (options.Missing == MissingPolicy.Refuse)
        {
            throw new InputException(
                $"{table.Place(absent[0])}: {example} is not in {file}. Add the subject, or use --missing drop."
            );
        }
        return [$"{table.Name}: left out {Wording.Count(absent.Length, "row")} not in {file}, such as {example}."];
    }

    /// <summary>A column that both tables have counts once. If the two disagree, using it is an error.</summary>
    private static List<Column> Merge(Table table, Column[] added, string file)
    {
        List<Column> columns = [.. table.Columns];
        foreach (Column column in added)
        {
            int[] namesakes = table.Names.Exact(column.Name);
            if (namesakes.Length == 0)
                columns.Add(column);
            else
                columns[namesakes[0]] = columns[namesakes[0]].AgreeingWith(column, file);
        }
        return columns;
    }
}
