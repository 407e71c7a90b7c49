namespace GpuSurv.Cli;

/// <summary>An assessment as tables, for the terminal and the report.</summary>
internal static class AccuracyTables
{
    public const string DifferencesTitle = "First model less second";

    private const int Digits = 3;

    public static string ToText(AccuracyRun run)
    {
        List<string> parts = [Sentence(run) + "\n"];
        foreach ((_, string title, Assessment result) in run.Models)
        {
            string heading = run.Versus is null ? "" : $"{title}\n";
            parts.Add(heading + Estimates(result.Landmarks, run).ToText());
            parts.Add(Weights(result).ToText());
        }

        if (run.Versus is var (_, pair))
            parts.Add($"{DifferencesTitle}\n{Estimates(pair.Differences, run).ToText()}");
        return string.Join("\n", parts);
    }

    public static string Sentence(AccuracyRun run)
    {
        Cohort cohort = run.Data.Cohort;
        string subjects = $"{Format.Count(run.Result.Subjects)} subjects";
        string models = run.Versus is var (second, _) ? $"{run.Model} and {second}" : run.Model;
        string sentence = run.Result.OuterFolds is { } folds
            ? $"{subjects} in {folds} outer folds, each predicted by {models} on the rest."
            : $"{subjects}, predicted by {models}.";
        if (cohort.TruncateLeft is not null)
            sentence += " Each landmark counts those who have entered, and predicts each from entry.";
        if (cohort.SamplingWeights is not null)
            sentence += " The measures use the sampling weights, and the counts do not.";
        if (cohort.Clusters is not null && run.Result.Bootstrap is not null)
            sentence += " Replicates draw whole clusters.";
        return sentence;
    }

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
                Format.Number(at.Weights?.Largest, Digits),
                Format.Number(at.Weights?.Mean, Digits),
                Format.Number(at.Weights?.EffectiveSize, Digits)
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

    private static string Cell(AccuracyMeasure measure)
    {
        static string Text(double value) => Format.Fixed(value, Digits);
        return measure is { Lower: { } lower, Upper: { } upper }
            ? $"{Text(measure.Estimate)} ({Text(lower)} to {Text(upper)})"
            : Text(measure.Estimate);
    }
}
