using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The coefficient paths, the tuning curve and path.csv.</summary>
internal sealed class PathView : FitView
{
    private const string FileName = "path.csv";
    private const int MaxLines = 80;

    private static readonly Pen Chosen = new(Pen.Ink) { Dashed = true };

    public override IEnumerable<string> FileNames => [FileName];

    public override bool MayWrite(string model, Invocation invocation) => invocation.Command is SelectCommand;

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        run.Result.Selection is not { Path.Count: > 1 } selection
            ? []
            :
            [
                OutputFile.Table(
                    FileName,
                    [
                        "lambda",
                        "chosen",
                        "selected",
                        "log_likelihood",
                        .. HeldOutNames(selection),
                        "aic",
                        "bic",
                        "sgcv",
                        .. run.Result.Coefficients.Select(c => $"beta_{c.Name}"),
                    ],
                    selection.Path.Select(p =>
                        (object?[])
                            [
                                p.Lambda,
                                p.Lambda == selection.Lambda,
                                p.Selected,
                                p.LogLikelihood,
                                p.PredictionError ?? p.CrossValidation,
                                p.PredictionErrorSpread ?? p.CrossValidationError,
                                p.Aic,
                                p.Bic,
                                p.Sgcv,
                                .. p.Estimates,
                            ]
                    )
                ),
            ];

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Selection is { Path.Count: > 1 } selection ? [Paths(run.Result, selection), Tuning(selection)] : [];

    private static Axis LambdaAxis(Selection selection) =>
        new("λ")
        {
            Log = true,
            Reversed = true,
            FarLabel = lambda =>
                $"{selection.Path.MinBy(point => Math.Abs(Math.Log(point.Lambda / lambda)))!.Selected}",
        };

    private static string[] HeldOutNames(Selection selection) =>
        selection.Tune == TuningRule.PredictionError ? ["prediction_error", "prediction_error_se"] : ["cv", "cv_se"];

    private static ReportSection Paths(FitResult fit, Selection selection)
    {
        var all = fit
            .Coefficients.Select(
                (c, j) =>
                    (
                        Coefficient: c,
                        Position: j,
                        Peak: selection.Path.Max(point => Math.Abs(point.Estimates[j])) * c.Scale
                    )
            )
            .Where(line => line.Peak > 0)
            .OrderByDescending(line => Math.Abs(line.Coefficient.Estimate) * line.Coefficient.Scale)
            .ThenByDescending(line => line.Peak)
            .ToList();
        var lines = all.Take(MaxLines)
            .Select(
                (line, rank) =>
                    (
                        Points: selection.Path.Select(point =>
                            (point.Lambda, point.Estimates[line.Position] * line.Coefficient.Scale)
                        ),
                        Pen: rank < Pen.Colours && line.Coefficient.Estimate != 0
                            ? Pen.Series(rank, line.Coefficient.Name)
                            : new(Pen.Grey) { Width = 1 }
                    )
            );
        var chart = new Chart("Coefficient paths", LambdaAxis(selection), new("Estimate per SD"));
        foreach (var (points, pen) in lines.OrderBy(line => line.Pen.Label is not null))
            chart.Line(points, pen);
        string cut =
            all.Count > MaxLines ? $" The {MaxLines} strongest of {Format.Count(all.Count)} paths are drawn." : "";
        return new(
            "Coefficient paths",
            chart.VerticalRule(selection.Lambda, Chosen).ToHtml(),
            Html.Caption(
                "The top row counts the selected covariates. "
                    + $"The dashed line is the reported λ; the strongest effects there are in colour.{cut}"
            )
        );
    }

    private static ReportSection Tuning(Selection selection)
    {
        (string Title, Func<PathPoint, double?> Of) rule = selection.Tune switch
        {
            TuningRule.CrossValidation or TuningRule.OneStandardError => ("Held-out log-likelihood", point =>
                point.CrossValidation
            ),
            TuningRule.PredictionError => ("Held-out squared error", point => point.PredictionError),
            TuningRule.Aic => ("AIC", point => point.Aic),
            TuningRule.Sgcv => ("SGCV", point => point.Sgcv),
            _ => ("BIC", point => point.Bic),
        };
        bool heldOut = selection.Tune is TuningRule.CrossValidation or TuningRule.OneStandardError;
        var points = selection
            .Path.Select(p =>
                (
                    p.Lambda,
                    Value: rule.Of(p) ?? double.NaN,
                    Error: (heldOut ? p.CrossValidationError : p.PredictionErrorSpread) ?? double.NaN
                )
            )
            .Where(p => double.IsFinite(p.Value))
            .ToList();
        int drawn = BeforeOverfit(
            [.. points.Select(p => heldOut ? -p.Value : p.Value)],
            points.FindIndex(p => p.Lambda == selection.Lambda),
            points.Find(p => p.Lambda == selection.Lambda).Error
        );
        string cut = drawn < points.Count ? $" Smaller λ do far worse; {FileName} has them." : "";
        points = points[..drawn];
        var pen = new Pen(Pen.Blue);
        var chart = new Chart("Tuning curve", LambdaAxis(selection), new(rule.Title))
            .Band(points.Select(p => (p.Lambda, p.Value - p.Error, p.Value + p.Error)), pen)
            .Line(points.Select(p => (p.Lambda, p.Value)), pen)
            .VerticalRule(selection.Lambda, Chosen)
            .Points(
                points.Where(p => p.Lambda == selection.Lambda).Select(p => (p.Lambda, p.Value)),
                new(Pen.Orange) { Width = 2.4 }
            );
        string caption =
            heldOut ? "Summed over folds; higher is better. The band is one standard error."
            : selection.Tune == TuningRule.PredictionError
                ? "Summed over folds; lower is better. The band is one standard error."
            : "Lower is better.";
        return new("Choice of λ", chart.ToHtml(), Html.Caption(caption + cut));
    }

    /// <summary>
    /// How many points to draw. With many covariates the last losses are so large that they would flatten the part that
    /// matters.
    /// </summary>
    internal static int BeforeOverfit(double[] losses, int chosen, double error)
    {
        if (chosen <= 0)
            return losses.Length;
        double best = losses.Min();
        double limit = best + 3 * Math.Max(losses[..chosen].Max() - best, double.IsNaN(error) ? 0 : 2 * error);
        return Math.Min(losses.Length, Math.Max(Array.FindLastIndex(losses, loss => loss <= limit), chosen) + 2);
    }
}
