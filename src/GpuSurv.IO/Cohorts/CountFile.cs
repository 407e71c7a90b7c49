namespace GpuSurv.IO;

/// <summary>Counts between visits, read from a table with a row a visit.</summary>
public sealed partial class CountFile
{
    private CountFile(CountData data, ReadSummary summary) => (Data, Summary) = (data, summary);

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
            throw new InputException(
                $"Only the panel model takes a column of event types or a history. Read its data with {nameof(ReadPanel)}."
            );
        IReadOnlyList<string> types = countColumns is { Count: > 0 } ? countColumns : [options.Count ?? "count"];
        var visits = VisitTable.Read(path, options, types, ct);
        var table = visits.Table;
        Column? weights = options.Weights is null ? null : table.Require(options.Weights, "--weights");
        Column? folds = options.FoldColumn is null ? null : table.Require(options.FoldColumn, "--fold-column");
        var coding = visits.Coding();
        visits.WarnOfChanges(coding.Columns.Concat(new[] { weights, folds }.OfType<Column>()));

        int[] kept = CohortFile.Usable(table, Intervals.FromVisits(visits), visits, coding, [], visits.Log);
        int[] firsts = Array.ConvertAll(kept, subject => visits.FirstRows[subject]);
        int[] positions =
        [
            .. kept.SelectMany(subject => Enumerable.Range(visits.Starts[subject], visits.RowsOf(subject).Count)),
        ];
        int[] owners = [.. kept.SelectMany((subject, place) => Enumerable.Repeat(place, visits.RowsOf(subject).Count))];
        double[]? frequencies = weights is null
            ? null
            : CohortFile.Filled(table, weights, firsts, CovariateCoding.Numeric(table, weights, firsts));
        var coded = coding.FillMeans(coding.Code(firsts), frequencies);
        var data = new CountData(
            Take(Take(visits.Ids, kept), owners),
            Take(visits.Times, positions),
            [.. types.Select((name, type) => new EventCounts(name, Take(visits.Counts[type], positions)))],
            [.. coded.Covariates.Select(covariate => covariate with { Values = Take(covariate.Values, owners) })]
        )
        {
            Factors = coded.Factors,
            Weights = frequencies is null ? null : Take(frequencies, owners),
            Folds = folds is null
                ? null
                : Take(CohortFile.Filled(table, folds, firsts, CohortFile.FoldNumbers(folds, firsts)), owners),
            Place = table.Places(Take(visits.Rows, positions)),
        };
        return new CountFile(data, visits.Log.Summary(path, fromVisits: true, coded.Factors));
    }

    private static T[] Take<T>(IReadOnlyList<T> values, int[] positions) =>
        Array.ConvertAll(positions, position => values[position]);
}
