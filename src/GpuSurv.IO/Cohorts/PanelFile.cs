namespace GpuSurv.IO;

public sealed partial class CountFile
{
    /// <summary>
    /// Reads counts for the panel model, which may have a history and visits by type. The first event has no special
    /// role there, so unlike <see cref="Read"/> this leaves out no subject for an event at time 0.
    /// </summary>
    /// <param name="path">The table.</param>
    /// <param name="options">
    /// Its columns. With <see cref="ReadOptions.EventType"/>, each row counts one type of event.
    /// </param>
    /// <param name="countColumns">Instead, a column for each type of event, which is named after it.</param>
    /// <param name="ct">Stops the reading.</param>
    /// <exception cref="InputException">
    /// The file cannot be read as panel counts. The message names the place and the cause.
    /// </exception>
    public static CountFile ReadPanel(
        string path,
        ReadOptions? options = null,
        IReadOnlyList<string>? countColumns = null,
        CancellationToken ct = default
    )
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new ReadOptions();
        if (
            (
                options.Left
                ?? options.Right
                ?? options.State
                ?? options.TruncateLeft
                ?? options.TruncateRight
                ?? options.Cluster
                ?? options.FoldColumn
            )
            is not null
        )
            throw new InputException(
                "Panel counts have no intervals, states, truncation, clusters or folds. Leave those columns out of the options."
            );
        var file = PanelFile.Read(
            PanelFile.WithSeries(options).ReadTable(path, null, ct),
            path,
            options,
            countColumns,
            keepIncomplete: false,
            ct
        );
        return new(file.Counts.ByVisit(), file.Summary);
    }
}

/// <summary>Panel counts read from a table of visits.</summary>
internal sealed record PanelFile(PanelCounts Counts, ReadSummary Summary)
{
    /// <summary>
    /// Subjects to predict for, with a model's covariates and NaN for a missing value. Only a panel model reads visits,
    /// where the table has times.
    /// </summary>
    public static PanelFile ReadNew(
        string path,
        FitResult fit,
        ReadOptions options,
        IReadOnlyList<string>? countColumns,
        CancellationToken ct
    )
    {
        RandomEffectsFit model = fit.RandomEffects!;
        string ColumnOf(string name) =>
            fit.Factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(name))?.Name ?? name;
        options = options with { Covariates = [.. model.Needed.Select(ColumnOf).Distinct()], Factors = fit.Factors };
        Table? table = model.CountsEvents ? WithSeries(options).ReadTable(path, null, ct) : null;
        if (table is not null && (options.Time is not null || options.Cumulative || table.Find("time") is not null))
        {
            bool wide =
                options.EventType is null
                && (model.Types.Count > 1 || table.Find("count") is null)
                && model.Types[0].Length > 0;
            if (
                wide
                && countColumns is null
                && model.Types.FirstOrDefault(type => table.Find(type) is null) is { } absent
            )
                throw new InputException(
                    $"{table.Name} has no count column {Wording.Quote(absent)}. Give a column for each event type, or name the column of types with --event-type."
                );
            PanelFile file = Read(
                table,
                path,
                options,
                countColumns ?? (wide ? model.Types : null),
                keepIncomplete: true,
                ct
            );
            CountChecks.Rows(file.Counts.ByVisit() with { Covariates = [] });
            return model.Types.Count > 1 || options.EventType is not null || countColumns is { Count: > 1 }
                ? file
                : file with
                {
                    Counts = file.Counts with
                    {
                        Visits = [.. file.Counts.Visits.Select(visit => visit with { Type = model.Types[0] })],
                    },
                };
        }

        SubjectFile subjects = SubjectFile.ReadAs(path, [.. model.Needed], options, ct);
        return new(new(subjects.Ids, [], subjects.Covariates) { History = subjects.History }, subjects.Summary);
    }

    public static ReadOptions WithSeries(ReadOptions options) => options with { SeriesColumn = options.EventType };

    public static PanelFile Read(
        Table table,
        string path,
        ReadOptions options,
        IReadOnlyList<string>? countColumns,
        bool keepIncomplete,
        CancellationToken ct
    )
    {
        countColumns = countColumns is { Count: > 0 } ? countColumns : [options.Count ?? "count"];
        if (countColumns.Count > 1 && options.EventType is not null)
            throw new InputException(
                "Give either a count column for each type of event, or one count column and a column of types, not both."
            );
        HistoryTable? changing = options.History is null ? null : new(options.History, options, ct);
        var log = new ReadLog(table);
        var visits = new VisitTable(
            table,
            WithSeries(options) with
            {
                DeferredCovariates = changing?.Names ?? [],
            },
            countColumns,
            log,
            ct
        );
        string[] names = [.. countColumns.Select(name => table.Find(name)!.Name)];
        if (names.Distinct().Count() < names.Length)
            throw new InputException("A count column is named twice. Give each once.");
        Column? type = options.EventType is null ? null : table.Find(options.EventType),
            weights = options.Weights is null ? null : table.Require(options.Weights, "--weights");
        if (type is not null && Array.FindIndex(visits.Rows, type.IsMissing) is >= 0 and var blank)
            throw table.Error(visits.Rows[blank], type, "the event type is missing. Fill it in, or remove the row.");

        // With a column of types, a subject has a series of visits for each.
        int[][] subjects =
        [
            .. Enumerable
                .Range(0, visits.SubjectCount)
                .GroupBy(series => visits.Ids[series])
                .Select(own => own.OrderBy(series => visits.Times[visits.Starts[series]]).ToArray()),
        ];
        CovariateCoding coding = visits.Coding();
        Column[] steady = [.. coding.Columns, .. new[] { weights }.OfType<Column>()];
        visits.WarnOfChanges(steady);
        if (
            Array.FindAll(steady, column =>
                subjects.Any(own =>
                    own.Any(series => column.Text(visits.FirstRows[series]) != column.Text(visits.FirstRows[own[0]]))
                )
            )
            is [_, ..] differing
        )
            log.Warn(
                $"values differ between a subject's event types in {Wording.List(differing.Select(column => column.Name))}. Those of the first visit are used."
            );
        int[] FirstRows() => Array.ConvertAll(subjects, own => visits.FirstRows[own[0]]);
        if (!keepIncomplete)
            subjects = Array.ConvertAll(
                coding.Complete(FirstRows(), [], s => subjects[s].SelectMany(series => visits.RowsOf(series))),
                s => subjects[s]
            );
        int[] rows = FirstRows();
        double[]? frequencies = weights is null ? null : CovariateCoding.Numeric(table, weights, rows);
        if (frequencies is not null && Array.FindIndex(frequencies, weight => !(weight >= 0)) is >= 0 and var bad)
            throw table.Error(rows[bad], weights!, "a weight must be a number, 0 or more. Correct it.");
        CodedCovariates coded = coding.FillMeans(coding.Code(rows), frequencies);

        List<PanelVisit> counts = [];
        List<int> places = [];
        for (int s = 0; s < subjects.Length; s++)
        {
            foreach (
                int visit in subjects[s]
                    .SelectMany(series =>
                        Enumerable.Range(visits.Starts[series], visits.Starts[series + 1] - visits.Starts[series])
                    )
            )
            {
                for (int column = 0; column < names.Length; column++)
                {
                    counts.Add(
                        new(
                            s,
                            visits.Times[visit],
                            visits.Counts[column][visit],
                            type?.Text(visits.Rows[visit]) ?? names[column]
                        )
                    );
                    places.Add(visits.Rows[visit]);
                }
            }
        }

        (CovariateHistory? history, ReadSummary? ofHistory) = changing is null
            ? (null, null)
            : changing.Read(visits.Id, ct);
        return new(
            new(Array.ConvertAll(subjects, own => visits.Ids[own[0]]), counts, coded.Covariates)
            {
                Factors = coded.Factors,
                Weights = frequencies,
                History = history,
                Place = table.Places([.. places]),
            },
            log.Summary(path, fromVisits: true, coded.Factors).With(ofHistory)
        );
    }
}
