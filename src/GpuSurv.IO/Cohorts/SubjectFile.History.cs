namespace GpuSurv.IO;

public sealed partial class SubjectFile
{
    /// <summary>The covariates that came from <see cref="ReadOptions.History"/>, and so are not among <see cref="Covariates"/>; null if no history was named.</summary>
    public CovariateHistory? History { get; private init; }

    private static SubjectFile ReadWithHistory(string path, IReadOnlyList<string> covariateNames, IReadOnlyList<Factor> factors, ReadOptions options, CancellationToken ct)
    {
        string[] columns = [.. covariateNames.Select(name => factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(name))?.Name ?? name).Distinct()];
        (CovariateHistory history, IReadOnlyList<string> warnings) = new HistoryTable(options.History!, new() { Id = options.Id, Covariates = columns, Factors = factors }, ct).Read(ct);
        SubjectFile file = Read(path, [.. covariateNames.Except(history.Covariates.Select(covariate => covariate.Name))], factors, new() { Id = options.Id }, ct);
        return new(file.Ids, file.Covariates, file.Summary with { Warnings = [.. file.Summary.Warnings, .. warnings] }) { History = history };
    }
}
