using GpuSurv.Data.Cohorts;
using GpuSurv.Families.Effects;

namespace GpuSurv.IO;

/// <summary>Panel counts read from a table of visits.</summary>
internal sealed record PanelFile(PanelCounts Counts, ReadSummary Summary)
{
    /// <summary>For each subject.</summary>
    public StudyValues Study { get; init; } = new();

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
            return ReadNewVisits(table, path, model, options, countColumns, ct);

        SubjectFile subjects = SubjectFile.ReadAs(path, [.. model.Needed], options, ct);
        var counts = new PanelCounts(subjects.Ids, [], subjects.Covariates) { History = subjects.History };
        var study = new StudyValues { Strata = subjects.Strata?.Select(name => name ?? "").ToArray() };
        return new(counts, subjects.Summary) { Study = study };
    }

    public static ReadOptions WithSeries(ReadOptions options) => options with { SeriesColumn = options.EventType };

    public static PanelFile Read(
        Table table,
        string path,
        ReadOptions options,
        IReadOnlyList<string>? countColumns,
        bool keepIncomplete,
        CancellationToken ct
    ) => new PanelReader(table, options, countColumns, ct).Read(path, keepIncomplete, ct);

    /// <summary>A row for each visit and type.</summary>
    public CountData ByVisit()
    {
        int[] subjects = [.. Counts.Visits.Select(visit => visit.Subject)];
        return Study.ByVisit(subjects).AddTo(Counts.ByVisit());
    }

    private static PanelFile ReadNewVisits(
        Table table,
        string path,
        RandomEffectsFit model,
        ReadOptions options,
        IReadOnlyList<string>? countColumns,
        CancellationToken ct
    )
    {
        PanelFile file = Read(
            table,
            path,
            options,
            countColumns ?? ColumnsOfTypes(table, model, options),
            keepIncomplete: true,
            ct
        );
        CountChecks.Rows(file.Counts.ByVisit() with { Covariates = [] });
        if (model.Types.Count > 1 || options.EventType is not null || countColumns is { Count: > 1 })
            return file;

        // One count column is of the model's one type, whatever either is called.
        PanelVisit[] visits = [.. file.Counts.Visits.Select(visit => visit with { Type = model.Types[0] })];
        return file with { Counts = file.Counts with { Visits = visits } };
    }

    /// <summary>
    /// The count columns, where they are named after the model's types; null where there is one plain one.
    /// </summary>
    private static IReadOnlyList<string>? ColumnsOfTypes(Table table, RandomEffectsFit model, ReadOptions options)
    {
        bool hasPlainCounts = model.Types.Count == 1 && table.Find("count") is not null;
        if (options.EventType is not null || hasPlainCounts || model.Types[0].Length == 0)
            return null;
        if (model.Types.FirstOrDefault(type => table.Find(type) is null) is { } absent)
        {
            throw new InputException(
                $"{table.Name} has no count column {Wording.Quote(absent)}. "
                    + "Give a column for each event type, or name the column of types with --event-type."
            );
        }
        return model.Types;
    }
}
