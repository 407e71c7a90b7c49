namespace GpuSurv.IO;

/// <summary>
/// A file of covariates that change: the columns <c>id</c> and <c>start</c>, perhaps <c>stop</c>, and the covariates.
/// </summary>
internal sealed class HistoryTable
{
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly SubjectIds id;
    private readonly Column start;
    private readonly Column? stop;
    private readonly Column? origin;

    public HistoryTable(string path, ReadOptions options, CancellationToken ct)
    {
        this.options = options;
        table = options.ReadOwnTable(path, ["start"], ct);
        id = SubjectIds.Require(
            table,
            options.Id is null ? null : table.Find(options.Id)?.Name,
            "the history's subjects"
        );
        start = table.Require("start", "the times from which the history's rows hold");
        stop = table.Find("stop");
        origin = options.Origin is null ? null : table.Find(options.Origin);
        Column?[] roles = [id.Column, start, stop, origin, .. SubjectIds.PlinkColumns(table)];
        Names = [.. table.Columns.Except(roles).Select(column => column!.Name)];
    }

    /// <summary>The columns that can be covariates.</summary>
    public string[] Names { get; }

    /// <summary>
    /// Codes the columns that the options choose, which may also name columns of the subjects' own file.
    /// </summary>
    /// <param name="subjects">The ids of that file, whose spelling the history takes.</param>
    /// <param name="ct">Stops the reading.</param>
    public (CovariateHistory History, ReadSummary Summary) Read(SubjectIds? subjects, CancellationToken ct)
    {
        string[] wanted = options.Covariates is null ? Names : Own(options.Covariates);
        string[] chosen = [.. wanted.Except(Own(options.Exclude))];
        if (chosen.Length == 0)
        {
            throw new InputException(
                $"No column of {table.Name} is among the covariates. "
                    + "Name one with --covariates, or leave out --history."
            );
        }
        var log = new ReadLog(table);
        if (options.Origin is not null && origin is null)
        {
            log.Warn(
                $"there is no column {Wording.Quote(options.Origin)}, "
                    + "so the starts are taken as times since the origin."
            );
        }
        var coding = new CovariateCoding(
            table,
            [.. chosen.Select(name => table.Find(name)!)],
            new() { Categorical = Own(options.Categorical), Factors = options.Factors },
            log,
            ct
        );
        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        const string Gap =
            "the value is missing. Fill it in, or remove the row so that the one before goes on holding.";
        foreach (Column column in coding.Columns.Append(id.Column).Append(start))
            table.RequireFilled(column, rows, Gap);

        log.Uses(start, stop);
        var clock = new Clock(table, origin?.Name, start, stop);
        double[] starts = clock.Times(start, zeroIsOpen: true);
        if (stop is not null)
            CheckStops(rows, starts, clock.Times(stop), stop);
        CodedCovariates coded = coding.Code(rows);
        var history = new CovariateHistory([.. rows.Select(id.SpelledAs(subjects))], starts, coded.Covariates)
        {
            Factors = coded.Factors,
            Place = table.Places(rows),
        };
        return (history, log.Summary(table.Name, fromVisits: false, coded.Factors));
    }

    /// <summary>Those of this table's columns that some names or globs match.</summary>
    private string[] Own(IEnumerable<string> patterns) =>
        [.. patterns.SelectMany(new NamePattern(Names).Match).Distinct().Select(position => Names[position])];

    private void CheckStops(int[] rows, double[] starts, double[] stops, Column column)
    {
        foreach (var subject in rows.OrderBy(row => starts[row]).GroupBy(id.Text))
        {
            foreach ((int row, int next) in subject.Zip(subject.Skip(1)))
            {
                if (double.IsNaN(stops[row]) || stops[row] == starts[next])
                    continue;
                string fault = stops[row] > starts[next] ? "overlap" : "leave a gap";
                throw table.Error(
                    row,
                    column,
                    $"the history rows of subject {Wording.Quote(subject.Key)} {fault}: "
                        + $"this one stops at {column.Text(row)}, "
                        + $"and row {table.Line(next)} starts at {start.Text(next)}. "
                        + "Make each stop equal the next start."
                );
            }
        }
    }
}
