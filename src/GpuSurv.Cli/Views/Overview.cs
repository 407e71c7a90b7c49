using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The lines that head a fit's results.</summary>
internal sealed class Overview : FitView
{
    public static string Subtitle(FitRun run, Invocation invocation) =>
        string.Join(
            " · ",
            [
                .. invocation.Operands.Take(1).Select(path => Path.GetFileName(path)),
                run.Result.Selection is { } selection ? $"{Penalty(selection)}, λ {Tuning(selection)}" : "no penalty",
            ]
        );

    public static IReadOnlyList<(string, string?)> Headlines(FitResult fit) =>
        [
            ("Subjects", Format.Count(fit.Subjects)),
            ("Events", Format.Count(fit.Events)),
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
        {
            string lambda =
                fit.Selection is null ? ""
                : bootstrap.Retuned ? ", lambda retuned in each"
                : ", lambda fixed";
            text += $"Bootstrap replicates: {Replicates(bootstrap)}{lambda}; seed {fit.Seed}\n";
        }
        return text;
    }

    private static string Selected(FitResult fit) =>
        Format.Count(RiskScores.Effects(fit).Length)
        + (fit.Markers is null ? $" of {Format.Count(fit.Coefficients.Count)}" : "");

    private static string Penalty(Selection selection) =>
        selection.Penalty switch
        {
            PenaltyKind.Lasso or PenaltyKind.Scad or PenaltyKind.Mcp => Spellings
                .Of(selection.Penalty)
                .ToUpperInvariant(),
            var other => Spellings.Of(other).Replace('-', ' ').Replace("lasso", "LASSO", StringComparison.Ordinal),
        }
        + " penalty"
        + (selection.Alpha is { } alpha ? $" (alpha {Format.Short(alpha)})" : "")
        + (
            selection.Gamma is { } gamma
                ? " (gamma "
                    + $"{Format.Short(gamma)}{(selection.Steepness is { } steepness ? $", steepness {Format.Short(steepness)}" : "")})"
                : ""
        );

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
