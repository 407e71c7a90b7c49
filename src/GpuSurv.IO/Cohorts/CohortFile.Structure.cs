namespace GpuSurv.IO;

public sealed partial record ReadOptions
{
    /// <summary>The column of clusters, for <see cref="Cohort.Clusters"/>.</summary>
    public string? Cluster { get; init; }

    /// <summary>
    /// The column of event types, for <see cref="Cohort.EventTypes"/>. In a file of visits, a subject has a series for
    /// each.
    /// </summary>
    public string? EventType { get; init; }

    /// <summary>
    /// The path of a table of covariates that change, for <see cref="Cohort.History"/>. <see cref="Covariates"/>
    /// chooses among the columns of both files.
    /// </summary>
    public string? History { get; init; }
}

public sealed partial class CohortFile
{
    private static CohortFile ReadWithStructure(string path, ReadOptions options, CancellationToken ct)
    {
        HistoryTable? table = options.History is null ? null : new(options.History, options, ct);
        ReadOptions plain = options with
        {
            Cluster = null,
            EventType = null,
            History = null,
            LabelColumns = [.. options.LabelColumns, .. new[] { options.Cluster, options.EventType }.OfType<string>()],
            SeriesColumn = options.EventType ?? options.SeriesColumn,
            DeferredCovariates = table?.Names ?? [],
        };
        Table subjects = plain.ReadTable(path, null, ct);
        CohortFile file = FromTable(subjects, path, plain, ct);
        (CovariateHistory? history, ReadSummary? ofHistory) = table is null
            ? (null, null)
            : table.Read(SubjectIds.Find(subjects, options.Id), ct);
        return new(
            file.Cohort with
            {
                Clusters = options.Cluster is null ? null : file.Labels[options.Cluster],
                EventTypes = options.EventType is null ? null : file.Labels[options.EventType],
                History = history,
            },
            file.Summary.With(ofHistory),
            file.Labels
        );
    }
}
