using GpuSurv.Families.Effects;

namespace GpuSurv.IO;

/// <summary>
/// Turns a table of visits into panel counts. With a column of types, a subject has a series of visits for each type;
/// what <see cref="VisitTable"/> calls a subject is then one series.
/// </summary>
internal sealed class PanelReader
{
    private readonly Table table;
    private readonly ReadLog log;
    private readonly HistoryTable? changing;
    private readonly VisitTable visits;
    private readonly StudyColumns study;
    private readonly string[] countNames;
    private readonly Column? type;

    public PanelReader(Table table, ReadOptions options, IReadOnlyList<string>? countColumns, CancellationToken ct)
    {
        this.table = table;
        countColumns = countColumns is { Count: > 0 } ? countColumns : [options.Count ?? "count"];
        if (countColumns.Count > 1 && options.EventType is not null)
        {
            throw new InputException(
                "Give either a count column for each type of event, or one count column and a column of types, "
                    + "not both."
            );
        }
        changing = options.History is null ? null : new(options.History, options, ct);
        options = PanelFile.WithSeries(options) with { DeferredCovariates = changing?.Names ?? [] };
        log = new(table);
        visits = new(table, options, countColumns, log, ct);
        countNames = [.. countColumns.Select(name => table.Find(name)!.Name)];
        if (countNames.Distinct().Count() < countNames.Length)
            throw new InputException("A count column is named twice. Give each once.");
        study = new(table, options, log);
        type = options.EventType is null ? null : table.Find(options.EventType);
        if (type is not null)
            table.RequireFilled(type, visits.Rows, "the event type is missing. Fill it in, or remove the row.");
    }

    /// <param name="path">The file, for the summary.</param>
    /// <param name="keepIncomplete">Whether a subject with a missing covariate stays, with NaN.</param>
    /// <param name="ct">Stops the reading.</param>
    public PanelFile Read(string path, bool keepIncomplete, CancellationToken ct)
    {
        int[][] subjects = SeriesBySubject();
        CovariateCoding coding = visits.Coding();
        study.RefuseOutcomes(visits.Outcomes);
        study.RequireConstant(subjects.Select(RowsOf));
        WarnOfChanges([.. coding.Columns, .. study.OfFirstVisit], subjects);
        if (!keepIncomplete)
            subjects = Complete(subjects, coding);

        int[] rows = Array.ConvertAll(subjects, FirstRow);
        StudyValues values = study.Read(rows, coding);
        int negative = Array.FindIndex(values.Weights ?? [], weight => weight < 0);
        if (negative >= 0)
            throw table.Error(rows[negative], study.Weights!, "a weight must be a number, 0 or more. Correct it.");
        CodedCovariates coded = coding.FillMeans(coding.Code(rows), values.Shares);

        (List<PanelVisit> counts, List<int> places) = Counts(subjects);
        var history = changing?.Read(visits.Id, ct);
        string[] ids = Array.ConvertAll(subjects, series => visits.Ids[series[0]]);
        var panel = new PanelCounts(ids, counts, coded.Covariates)
        {
            Factors = coded.Factors,
            Weights = values.Weights,
            History = history?.History,
            Place = table.Places([.. places]),
        };
        return new(panel, log.Summary(path, fromVisits: true, coded.Factors).With(history?.Summary)) { Study = values };
    }

    /// <summary>Each subject's series, with the one that begins earliest first.</summary>
    private int[][] SeriesBySubject()
    {
        double Start(int series) => visits.Times[visits.Starts[series]];
        var bySubject = Enumerable.Range(0, visits.SubjectCount).GroupBy(series => visits.Ids[series]);
        return [.. bySubject.Select(own => own.OrderBy(Start).ToArray())];
    }

    private int FirstRow(int[] subject) => visits.FirstRows[subject[0]];

    private IEnumerable<int> RowsOf(int[] subject) => subject.SelectMany(series => visits.RowsOf(series));

    private int[][] Complete(int[][] subjects, CovariateCoding coding)
    {
        int[] firstRows = Array.ConvertAll(subjects, FirstRow);
        return subjects.At(coding.Complete(firstRows, study.Needed, position => RowsOf(subjects[position])));
    }

    private void WarnOfChanges(Column[] columns, int[][] subjects)
    {
        visits.WarnOfChanges(columns);
        bool DiffersWithin(Column column, int[] subject) =>
            subject.Any(series => column.Text(visits.FirstRows[series]) != column.Text(FirstRow(subject)));
        Column[] differing = Array.FindAll(columns, column => subjects.Any(subject => DiffersWithin(column, subject)));
        if (differing.Length == 0)
            return;
        string names = Wording.List(differing.Select(column => column.Name));
        log.Warn($"values differ between a subject's event types in {names}. Those of the first visit are used.");
    }

    /// <summary>A count for each visit and count column, with the table's row of each.</summary>
    private (List<PanelVisit> Counts, List<int> Rows) Counts(int[][] subjects)
    {
        List<PanelVisit> counts = [];
        List<int> rows = [];
        for (int subject = 0; subject < subjects.Length; subject++)
        {
            foreach (int visit in subjects[subject].SelectMany(visits.VisitsOf))
            {
                int row = visits.Rows[visit];
                for (int column = 0; column < countNames.Length; column++)
                {
                    string typeName = type?.Text(row) ?? countNames[column];
                    counts.Add(new(subject, visits.Times[visit], visits.Counts[column][visit], typeName));
                    rows.Add(row);
                }
            }
        }
        return (counts, rows);
    }
}
