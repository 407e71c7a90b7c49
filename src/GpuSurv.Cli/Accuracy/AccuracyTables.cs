namespace GpuSurv.Cli;

/// <summary>An assessment as tables, for the terminal and the report.</summary>
internal static class AccuracyTables
{
    public const string DifferencesTitle = "First model less second";

    public static string ToText(AccuracyRun run)
    {
        List<string> parts = [Sentence(run) + "\n"];
        foreach (var (_, title, result) in run.Models)
        {
            parts.AddRange([
                (run.Versus is null ? "" : $"{title}\n") + Estimates(result.Landmarks, run).ToText(),
                Weights(result).ToText(),
            ]);
        }
        if (run.Versus is var (_, pair))
            parts.Add($"{DifferencesTitle}\n{Estimates(pair.Differences, run).ToText()}");
        return string.Join("\n", parts);
    }

    public static string Sentence(AccuracyRun run) =>
        $"{Format.Count(run.Result.Subjects)} subjects"
        + (
            run.Result.OuterFolds is { } folds
                ? $" in {folds} outer folds, each predicted by {run.Model} on the rest."
                : $", predicted by {run.Model}{(run.Versus is var (second, _) ? $" and {second}" : "")}."
        )
        + (
            run.Data.Cohort.TruncateLeft is null
                ? ""
                : " Each landmark counts those who have entered, and predicts each from entry."
        );

    public static ResultTable Estimates(IReadOnlyList<LandmarkAccuracy> landmarks, AccuracyRun run)
    {
        var table = new ResultTable("Landmark", "Estimator", "Prediction error", "Brier score", "AUC")
        {
            TextColumns = [1],
            Footnote = run.Result.Bootstrap is { } bootstrap
                ? $"{Format.Level(run.Options.Level)} intervals from {Format.Count(bootstrap.Replicates)} "
                    + "replicates are in brackets."
                : null,
        };
        foreach (var landmark in landmarks)
        {
            foreach (var estimate in landmark.Estimators)
            {
                table.Add(
                    Format.Short(landmark.Time),
                    AccuracyRun.Name(estimate.Estimator),
                    Cell(estimate.PredictionError),
                    Cell(estimate.Brier),
                    Cell(estimate.Auc)
                );
            }
        }

        return table;
    }

    public static ResultTable Weights(Assessment result)
    {
        var table = new ResultTable(
            "Landmark",
            "Event",
            "No event",
            "Unknown",
            "Not entered",
            "Largest weight",
            "Mean weight",
            "Effective size"
        )
        {
            TextColumns = [],
        };
        foreach (var at in result.Landmarks)
        {
            table.Add(
                Format.Short(at.Time),
                Format.Count(at.KnownEvents),
                Format.Count(at.KnownFree),
                Format.Count(Math.Max(0, result.Subjects - at.KnownEvents - at.KnownFree - at.NotEntered)),
                at.NotEntered > 0 ? Format.Count(at.NotEntered) : "",
                Format.Number(at.Weights?.Largest, 3),
                Format.Number(at.Weights?.Mean, 3),
                Format.Number(at.Weights?.EffectiveSize, 3)
            );
        }

        return table;
    }

    public static ResultTable Coefficients(IReadOnlyList<Coefficient> coefficients)
    {
        var table = new ResultTable("Covariate", "Estimate", "SE", "Intensity ratio");
        foreach (var coefficient in coefficients)
        {
            table.Add(
                coefficient.Name,
                Format.Number(coefficient.Estimate),
                Format.Number(coefficient.StandardError),
                Format.Number(Math.Exp(coefficient.Estimate))
            );
        }
        return table;
    }

    private static string Cell(AccuracyMeasure measure) =>
        Format.Fixed(measure.Estimate, 3)
        + (
            measure is { Lower: { } lower, Upper: { } upper }
                ? $" ({Format.Fixed(lower, 3)} to {Format.Fixed(upper, 3)})"
                : ""
        );
}
