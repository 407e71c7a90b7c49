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

    public override IEnumerable<OutputFile> Files(FitRun run)
    {
        if (run.Result.Selection is not { Path.Count: > 1 } selection)
            return [];
        string[] criteria = [.. HeldOutNames(selection), "aic", "bic", "sgcv"];
        var estimates = run.Result.Coefficients.Select(c => $"beta_{c.Name}");
        string[] header = ["lambda", "chosen", "selected", "log_likelihood", .. criteria, .. estimates];
        return [OutputFile.Table(FileName, header, selection.Path.Select(point => FileRow(point, selection)))];
    }

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Selection is { Path.Count: > 1 } selection ? [Paths(run.Result, selection), Tuning(selection)] : [];

    private static object?[] FileRow(PathPoint point, Selection selection) =>
        [
            point.Lambda,
            point.Lambda == selection.Lambda,
            point.Selected,
            point.LogLikelihood,
            point.PredictionError ?? point.CrossValidation,
            point.PredictionErrorSpread ?? point.CrossValidationError,
            point.Aic,
            point.Bic,
            point.Sgcv,
            .. point.Estimates,
        ];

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
        double PerSd(PathPoint point, int j) => point.Estimates[j] * fit.Coefficients[j].Scale;
        double Peak(int j) => selection.Path.Max(point => Math.Abs(PerSd(point, j)));
        double Reported(int j) => Math.Abs(fit.Coefficients[j].Estimate) * fit.Coefficients[j].Scale;
        Pen PenOf(int j, int rank) =>
            rank < Pen.Colours && fit.Coefficients[j].Estimate != 0
                ? Pen.Series(rank, fit.Coefficients[j].Name)
                : new(Pen.Grey) { Width = 1 };

        var everActive = Enumerable.Range(0, fit.Coefficients.Count).Where(j => Peak(j) > 0);
        int[] ranked = [.. everActive.OrderByDescending(Reported).ThenByDescending(Peak)];
        var lines = ranked.Take(MaxLines).Select((j, rank) => (Coefficient: j, Pen: PenOf(j, rank)));
        var chart = new Chart("Coefficient paths", LambdaAxis(selection), new("Estimate per SD"));

        // The coloured lines come last, so that they lie on top.
        foreach ((int j, Pen pen) in lines.OrderBy(line => line.Pen.Label is not null))
            chart.Line(selection.Path.Select(point => (point.Lambda, PerSd(point, j))), pen);
        chart.VerticalRule(selection.Lambda, Chosen);
        string? caption = Sentences.Join(
            "The top row counts the selected covariates.",
            "The dashed line is the reported λ; the strongest effects there are in colour.",
            Sentences.If(
                ranked.Length > MaxLines,
                $"The {MaxLines} strongest of {Format.Count(ranked.Length)} paths are drawn."
            )
        );
        return new("Coefficient paths", chart.ToHtml(), Html.Caption(caption!));
    }

    private static ReportSection Tuning(Selection selection)
    {
        var criterion = TuningCriterion.Of(selection.Tune);
        var points = selection
            .Path.Select(point =>
                (point.Lambda, Value: criterion.Value(point) ?? double.NaN, Error: criterion.Error(point) ?? double.NaN)
            )
            .Where(point => double.IsFinite(point.Value))
            .ToList();
        int chosen = points.FindIndex(point => point.Lambda == selection.Lambda);
        double[] losses = [.. points.Select(point => criterion.HigherIsBetter ? -point.Value : point.Value)];
        var drawn = points[..BeforeOverfit(losses, chosen, points.ElementAtOrDefault(chosen).Error)];

        var pen = new Pen(Pen.Blue);
        var reported = drawn.Where(point => point.Lambda == selection.Lambda);
        var chart = new Chart("Tuning curve", LambdaAxis(selection), new(criterion.Title))
            .Band(drawn.Select(point => (point.Lambda, point.Value - point.Error, point.Value + point.Error)), pen)
            .Line(drawn.Select(point => (point.Lambda, point.Value)), pen)
            .VerticalRule(selection.Lambda, Chosen)
            .Points(reported.Select(point => (point.Lambda, point.Value)), new(Pen.Orange) { Width = 2.4 });
        string cut = drawn.Count < points.Count ? $" Smaller λ do far worse; {FileName} has them." : "";
        return new("Choice of λ", chart.ToHtml(), Html.Caption(criterion.Caption + cut));
    }

    /// <summary>
    /// How many points to draw. With many covariates the last losses are so large that they would flatten the part that
    /// matters.
    /// </summary>
    internal static int BeforeOverfit(double[] losses, int chosen, double error)
    {
        if (chosen <= 0)
            return losses.Length;

        // Losses may rise by this many times their fall before the chosen point, or the width of its band.
        const int TallestRise = 3;
        double best = losses.Min();
        double fall = losses[..chosen].Max() - best;
        double band = double.IsNaN(error) ? 0 : 2 * error;
        double limit = best + TallestRise * Math.Max(fall, band);
        int lastWithin = Math.Max(Array.FindLastIndex(losses, loss => loss <= limit), chosen);

        // One point more shows the rise.
        return Math.Min(losses.Length, lastWithin + 2);
    }
}
