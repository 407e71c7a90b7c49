namespace GpuSurv.IO;

/// <summary>Counts between visits, read from a table with a row a visit.</summary>
public sealed class CountFile
{
    private CountFile(CountData data, ReadSummary summary)
    {
        Data = data;
        Summary = summary;
    }

    /// <summary>The visits.</summary>
    public CountData Data { get; }

    /// <summary>What was read and what was left out.</summary>
    public ReadSummary Summary { get; }

    /// <summary>
    /// Reads a table in any format that <see cref="CohortFile.Read"/> takes. Covariates, weights and folds are those of
    /// each subject's first visit.
    /// </summary>
    /// <param name="path">The table.</param>
    /// <param name="options">Its columns' roles. Truncation does not apply.</param>
    /// <param name="countColumns">A column for each type of event. By default, <see cref="ReadOptions.Count"/>.</param>
    /// <param name="ct">Stops the reading.</param>
    /// <exception cref="InputException">
    /// The file cannot be read as counts. The message names the place and the cause.
    /// </exception>
    public static CountFile Read(
        string path,
        ReadOptions? options = null,
        IReadOnlyList<string>? countColumns = null,
        CancellationToken ct = default
    )
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new ReadOptions();
        if ((options.TruncateLeft ?? options.TruncateRight) is not null)
            throw new InputException("Truncation does not apply to counts between visits.");
        if ((options.EventType ?? options.History) is not null)
        {
            throw new InputException(
                "Only the panel model takes a column of event types or a history. "
                    + $"Read its data with {nameof(ReadPanel)}."
            );
        }
        IReadOnlyList<string> types = countColumns is { Count: > 0 } ? countColumns : [options.Count ?? "count"];
        var visits = VisitTable.Read(path, options, types, ct);
        var study = new StudyColumns(visits.Table, options, visits.Log);
        CovariateCoding coding = visits.Coding();
        study.RefuseOutcomes(visits.Outcomes);
        study.RequireConstant(visits.Subjects);
        visits.WarnOfChanges([.. coding.Columns, .. study.OfFirstVisit]);

        int[] subjects = UsableRows.Of(Intervals.FromVisits(visits), visits, coding, study.Needed, visits.Log);
        int[] firstRows = visits.FirstRows.At(subjects);
        StudyValues values = study.Read(firstRows, coding);
        CodedCovariates coded = coding.FillMeans(coding.Code(firstRows), values.Shares);

        int[] positions = [.. subjects.SelectMany(visits.VisitsOf)];
        int[] owners = [.. subjects.SelectMany((subject, place) => visits.VisitsOf(subject).Select(_ => place))];
        var data = new CountData(
            visits.Ids.At(subjects).At(owners),
            visits.Times.At(positions),
            [.. types.Select((name, type) => new EventCounts(name, visits.Counts[type].At(positions)))],
            [.. coded.Covariates.Select(covariate => covariate with { Values = covariate.Values.At(owners) })]
        )
        {
            Factors = coded.Factors,
            Place = visits.Table.Places(visits.Rows.At(positions)),
        };
        return new(values.ByVisit(owners).AddTo(data), visits.Log.Summary(path, fromVisits: true, coded.Factors));
    }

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
        string?[] foreign =
        [
            options.Left,
            options.Right,
            options.State,
            options.TruncateLeft,
            options.TruncateRight,
            options.FoldColumn,
        ];
        if (foreign.Any(name => name is not null))
        {
            throw new InputException(
                "Panel counts have no intervals, states, truncation or folds. Leave those columns out of the options."
            );
        }
        Table table = PanelFile.WithSeries(options).ReadTable(path, null, ct);
        var file = PanelFile.Read(table, path, options, countColumns, keepIncomplete: false, ct);
        return new(file.ByVisit(), file.Summary);
    }
}
