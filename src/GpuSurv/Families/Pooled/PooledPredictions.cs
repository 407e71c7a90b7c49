using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Families.Pooled;

/// <summary>Groups new subjects, who have a row for each visit, by stratum for <see cref="PooledPredictor"/>.</summary>
internal static class PooledPredictions
{
    public static PredictionResult Of(
        FitResult fit,
        PooledData paths,
        int progression,
        PredictOptions options,
        CancellationToken cancellation
    )
    {
        PredictionResult Predict(FitResult model, PooledData data) =>
            new PooledPredictor(model, data, progression).Predict(options, cancellation);
        if (fit.Strata.Count == 0 && options.Strata is null)
            return Predict(fit, paths);

        int[][] rowsBySubject = RowsBySubject(paths);
        string?[]? strata = options.Strata is { } byRow ? StrataBySubject(paths, byRow, rowsBySubject) : null;
        string PlaceOf(int subject) => $"Subject '{paths.Ids[rowsBySubject[subject][0]]}'";
        StratumGroup[] groups = StratumGroup.Of(fit, strata, rowsBySubject.Length, PlaceOf);
        PooledData PathsOf(StratumGroup group) => Take(paths, [.. group.Rows.SelectMany(s => rowsBySubject[s])]);
        PredictionResult result = Predictions.ByStratum(fit, groups, rowsBySubject.Length, options, group =>
            Predict(group.ModelIn(fit), PathsOf(group))
        );

        int missing = strata!.Count(string.IsNullOrEmpty);
        string warning = $"Subjects with no prediction, because their stratum is missing: {missing:N0}.";
        return missing == 0 ? result : result with { Warnings = [warning, .. result.Warnings] };
    }

    /// <summary>Checks the rows, and takes the subjects in order of first appearance.</summary>
    private static int[][] RowsBySubject(PooledData paths)
    {
        var groups = new VisitGroups(paths);
        return [.. groups.InOrderOfAppearance().Select(subject => groups.RowsOf(subject).ToArray())];
    }

    private static string?[] StrataBySubject(PooledData paths, IReadOnlyList<string?> byRow, int[][] rowsBySubject)
    {
        if (byRow.Count != paths.Ids.Count)
            throw new InputException($"There are {paths.Ids.Count:N0} rows but {byRow.Count:N0} stratum labels.");
        string? StratumOf(int[] rows)
        {
            string?[] labels =
            [
                .. rows.Select(row => byRow[row]).Where(label => !string.IsNullOrEmpty(label)).Distinct(),
            ];
            if (labels.Length > 1)
                throw paths.Error(rows[0], $"the subject is in two strata, '{labels[0]}' and '{labels[1]}'.");
            return labels.FirstOrDefault();
        }

        return Array.ConvertAll(rowsBySubject, StratumOf);
    }

    private static PooledData Take(PooledData paths, int[] rows)
    {
        T[] Subset<T>(IReadOnlyList<T> values) => Array.ConvertAll(rows, row => values[row]);
        Covariate[] covariates = [.. paths.Covariates.Select(column => column with { Values = Subset(column.Values) })];
        return new(Subset(paths.Ids), Subset(paths.Times), Subset(paths.States), covariates)
        {
            Offset = paths.Offset is { } offset ? new(offset.Name, Subset(offset.Values)) : null,
            Place = row => ((IStudyRows)paths).PlaceOf(rows[row]),
        };
    }
}
