using GpuSurv.Analyses.Prediction;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The lines that head a fit's results.</summary>
internal sealed class Overview : FitView
{
    public static string Subtitle(FitRun run, Invocation invocation)
    {
        string penalty = run.Result.Selection is { } selection
            ? $"{Penalty(selection)}, λ {Tuning(selection)}"
            : "no penalty";
        return $"{Path.GetFileName(invocation.Operands[0])} · {penalty}";
    }

    public static IReadOnlyList<(string, string?)> Headlines(FitResult fit) =>
        [
            ("Subjects", Format.Count(fit.Subjects)),
            ("Events", Format.Count(fit.Events)),
            .. StudyNotes.Headlines(fit),
            !fit.IsSelected ? ("Coefficients", Format.Count(fit.Coefficients.Count)) : ("Selected", Selected(fit)),
            ("λ", Format.Number(fit.Selection?.Lambda, 3)),
            ("Log-likelihood", Format.Fixed(fit.LogLikelihood, 2)),
            ("Bootstrap replicates", fit.Bootstrap is { } bootstrap ? Replicates(bootstrap) : null),
        ];

    public static string Replicates(BootstrapSummary bootstrap) =>
        Format.Count(bootstrap.Replicates)
        + (bootstrap.Failed > 0 ? $" ({Format.Count(bootstrap.Failed)} failed)" : "");

    public override string Text(FitRun run)
    {
        var fit = run.Result;
        string text =
            $"{run.Title}\n{Format.Count(fit.Subjects)} subjects, {Format.Count(fit.Events)} events; "
            + $"log-likelihood {Format.Fixed(fit.LogLikelihood, 3)}; back end {fit.Backend}\n";
        if (fit.Selection is { } selection)
        {
            text +=
                $"{Penalty(selection)}, lambda {Format.Number(selection.Lambda)} {Tuning(selection)}: "
                + $"{Selected(fit)} selected\n";
        }
        if (fit.Bootstrap is { } bootstrap)
            text += $"Bootstrap replicates: {Replicates(bootstrap)}{Retuning(fit, bootstrap)}; seed {fit.Seed}\n";
        return text + StudyNotes.Text(fit);
    }

    private static string Retuning(FitResult fit, BootstrapSummary bootstrap)
    {
        if (fit.Selection is null)
            return "";
        return bootstrap.Retuned ? ", lambda retuned in each" : ", lambda fixed";
    }

    private static string Selected(FitResult fit) =>
        Format.Count(RiskScores.Effects(fit).Length)
        + (fit.Markers is null ? $" of {Format.Count(fit.Coefficients.Count)}" : "");

    private static string Penalty(Selection selection)
    {
        string spelling = Spellings.Of(selection.Penalty);
        bool isAcronym = selection.Penalty is PenaltyKind.Scad or PenaltyKind.Mcp;
        string name = isAcronym
            ? spelling.ToUpperInvariant()
            : spelling.Replace('-', ' ').Replace("lasso", "LASSO", StringComparison.Ordinal);
        List<string> settings = [];
        if (selection.Alpha is { } alpha)
            settings.Add($"alpha {Format.Short(alpha)}");
        if (selection.Gamma is { } gamma)
            settings.Add($"gamma {Format.Short(gamma)}");
        if (selection is { Gamma: not null, Steepness: { } steepness })
            settings.Add($"steepness {Format.Short(steepness)}");
        return settings.Count == 0 ? $"{name} penalty" : $"{name} penalty ({string.Join(", ", settings)})";
    }

    private static string Tuning(Selection selection) =>
        selection.Tune switch
        {
            null => "as given",
            TuningRule.CrossValidation => $"by {selection.Folds}-fold cross-validation",
            TuningRule.OneStandardError =>
                $"by {selection.Folds}-fold cross-validation and the one-standard-error rule",
            TuningRule.PredictionError => $"by {selection.Folds}-fold held-out prediction error",
            { } rule => $"by {Spellings.Of(rule).ToUpperInvariant()}",
        };
}
