namespace GpuSurv.IO;

public sealed partial class SubjectFile
{
    /// <summary>
    /// The covariates that came from <see cref="ReadOptions.History"/>, and so are not among <see cref="Covariates"/>;
    /// null if no history was named.
    /// </summary>
    public CovariateHistory? History { get; private init; }

    private static SubjectFile ReadWithHistory(
        Table table,
        string path,
        IReadOnlyList<string> covariateNames,
        ReadOptions options,
        CancellationToken ct
    )
    {
        string[] columns =
        [
            .. covariateNames
                .Select(name =>
                    options.Factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(name))?.Name ?? name
                )
                .Distinct(),
        ];
        var changing = new HistoryTable(options.History!, options with { Covariates = columns }, ct);
        (CovariateHistory history, ReadSummary ofHistory) = changing.Read(SubjectIds.Find(table, options.Id), ct);
        string[] steady = [.. covariateNames.Except(history.Covariates.Select(covariate => covariate.Name))];
        SubjectFile file = FromTable(table, path, steady, options, ct);
        return new(file.Ids, file.Covariates, file.Summary.With(ofHistory with { Factors = [] })) { History = history };
    }
}
