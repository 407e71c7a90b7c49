using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>Turnbull's curves as JSON, as a file, at the terminal and as a report.</summary>
/// <param name="result">The curves.</param>
/// <param name="options">What was asked for.</param>
/// <param name="data">The subjects.</param>
/// <param name="by">The columns of the groups; null for one curve.</param>
internal sealed class CurveView(CurveResult result, CurveOptions options, CohortData data, string? by)
{
    public const string FileName = "curve.csv";

    private const string Title = "Turnbull's survival curve";
    private const int MaxRows = 40;

    /// <summary>Each colour can be used twice: solid, and dashed.</summary>
    private static readonly int MaxDrawn = 2 * Pen.Colours;

    private double Subjects => result.Curves.Sum(curve => curve.Subjects);

    public JsonObject ToJson() =>
        new JsonObject
        {
            ["version"] = Product.Version,
            ["backend"] = result.Backend,
            ["converged"] = result.Converged,
            ["subjects"] = Subjects,
            ["logLikelihood"] = result.LogLikelihood,
            ["level"] = options.Level,
            ["seed"] = options.Seed,
            ["bootstrap"] = result.Bootstrap is { } bootstrap ? BootstrapModelSection.ToJson(bootstrap) : null,
            ["warnings"] = StrictJson.Array(result.Warnings),
            ["curves"] = StrictJson.Array(result.Curves, CurveJson),
        }.WithoutNulls();

    public OutputFile ToFile() =>
        OutputFile.Table(
            FileName,
            ["group", "left", "right", "survival", "lower", "upper", "converged"],
            result.Curves.SelectMany(FileRows)
        );

    public string ToText()
    {
        string text = $"{Title}; back end {result.Backend}\n";
        if (result.Bootstrap is { } bootstrap)
            text += $"Bootstrap replicates: {Overview.Replicates(bootstrap)}; seed {options.Seed}\n";
        if (Sampling() is { } sampling)
            text += $"{sampling}\n";
        return text + string.Concat(result.Curves.Select(CurveText));
    }

    public ReportPage ToReport(Invocation invocation)
    {
        SurvivalCurve[] drawn = [.. result.Curves.Take(MaxDrawn)];
        var tables = drawn.Select(curve => new ReportSection(Label(curve), Steps(curve).ToHtml()));
        ReportSection[] sections = [Survival(drawn), .. tables, DataView.Section(data.Summary, data.Cohort)];
        return new(Title, Path.GetFileName(invocation.Operands[0]), sections)
        {
            Headlines =
            [
                ("Subjects", Format.Count(Subjects)),
                ("Log-likelihood", Format.Fixed(result.LogLikelihood, 2)),
                ("Bootstrap replicates", result.Bootstrap is { } bootstrap ? Overview.Replicates(bootstrap) : null),
            ],
        };
    }

    private static JsonObject CurveJson(SurvivalCurve curve) =>
        new()
        {
            ["name"] = curve.Name,
            ["subjects"] = curve.Subjects,
            ["logLikelihood"] = curve.LogLikelihood,
            ["converged"] = curve.Converged,
            ["steps"] = StrictJson.Array(curve.Steps, StepJson),
        };

    private static JsonObject StepJson(CurveStep step) =>
        new JsonObject
        {
            ["left"] = step.Left,
            ["right"] = step.Right,
            ["survival"] = step.Survival,
            ["lower"] = step.Lower,
            ["upper"] = step.Upper,
        }.WithoutNulls();

    private static IEnumerable<object?[]> FileRows(SurvivalCurve curve)
    {
        foreach (CurveStep step in curve.Steps)
            yield return [curve.Name, step.Left, step.Right, step.Survival, step.Lower, step.Upper, curve.Converged];
    }

    private static string When(CurveStep step) =>
        step.Left == step.Right ? Format.Short(step.Left) : $"({Format.Short(step.Left)}, {Format.Short(step.Right)}]";

    private static string Band(CurveStep step) =>
        step is { Lower: { } lower, Upper: { } upper } ? $"{Format.Fixed(lower, 4)} to {Format.Fixed(upper, 4)}" : "";

    private string Label(SurvivalCurve curve) => by is null ? "All" : $"{by}={curve.Name}";

    private string? Sampling() =>
        Sentences.Join(
            Sentences.If(data.Cohort.SamplingWeights is not null, "The curves use the sampling weights."),
            Sentences.If(data.Cohort.Clusters is not null, "Replicates draw whole clusters.")
        );

    private string CurveText(SurvivalCurve curve) =>
        $"\n{Label(curve)}: {Format.Count(curve.Subjects)} subjects, "
        + $"log-likelihood {Format.Fixed(curve.LogLikelihood, 3)}\n{Steps(curve).ToText()}";

    private ReportSection Survival(SurvivalCurve[] drawn)
    {
        var chart = CurveChart.Frame(Title, Chart.PageWidth, height: 420);
        foreach (var (index, curve) in drawn.Index())
            CurveChart.Add(chart, curve, Pen.Series(index, by is null ? null : Label(curve)));
        string band = $"The pale band is a pointwise {Format.Level(options.Level)} bootstrap interval.";
        string cut = $"The first {MaxDrawn} of {result.Curves.Count} groups are shown; {FileName} has them all.";
        string? caption = Sentences.Join(
            CurveChart.BoxesCaption,
            Sentences.If(result.Bootstrap is not null, band),
            Sampling(),
            Sentences.If(result.Curves.Count > MaxDrawn, cut)
        );
        return new("Survival", chart.ToHtml(), Html.Caption(caption!)) { Wide = true };
    }

    private ResultTable Steps(SurvivalCurve curve)
    {
        // The mass beyond the last visit is no fall that anybody saw, so a row that ends at zero would mislead.
        CurveStep[] falls = [.. curve.Steps.Where(step => double.IsFinite(step.Right))];
        CurveStep[] shown = falls.At(Thinning.Evenly(falls.Length, MaxRows));
        List<string> notes = [];
        if (shown.Length < falls.Length)
            notes.Add($"{shown.Length} of {Format.Count(falls.Length)} steps; {FileName} has them all.");
        if (falls.Length < curve.Steps.Count)
            notes.Add($"The curve is unknown after {Format.Short(curve.Steps[^1].Left)}.");
        var table = new ResultTable("Falls in", "Survival after", $"{Format.Level(options.Level)} interval")
        {
            Footnote = Sentences.Join(notes),
        };
        foreach (CurveStep step in shown)
            table.Add(When(step), Format.Fixed(step.Survival, 4), Band(step));
        return table;
    }
}
