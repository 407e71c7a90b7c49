using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class CurveCommand : ToolCommand
{
    private const string TableFile = "curve.csv";
    private const int MaxRows = 40;
    private const int MaxDrawn = 16;

    private const Feature Accepts = Feature.Weights | Feature.LeftTruncation | Feature.RightTruncation;

    private static readonly Flag By = new("--by", "COLUMN", "A curve for each value of this column.");

    public override string Name => "curve";

    public override string Summary => "Estimate Turnbull's survival curve, with a bootstrap band.";

    public override string Example =>
        "gpusurv curve examples/pbc-ascites.csv --by treated --bootstrap 200 --out curves";

    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [By, Flags.Bootstrap, Flags.Level, .. Flags.EventColumns, .. FeatureFlags.Of(Accepts), .. Flags.Running];

    public override IReadOnlyList<string> Files => [TableFile, ResultFolder.ReportFile];

    public override Outcome Run(Invocation invocation)
    {
        var options = invocation.Configure(new CurveOptions { Bootstrap = invocation.Integer(Flags.Bootstrap) ?? 0 });
        if (options.Bootstrap == 0)
            invocation.Refuse($"without {Flags.Bootstrap}", Flags.Level);
        string? by = invocation.Text(By);
        var data = CohortInput.Read(
            invocation,
            CohortInput.Options(invocation) with
            {
                Covariates = [],
                LabelColumns = by is null ? [] : [by],
            }
        );
        options = options with
        {
            By = by is null ? null : data.Labels[by],
            Level = invocation.Number(Flags.Level) ?? options.Level,
        };
        var result = Survival.Curve(data.Cohort, options, invocation.Progress, invocation.Cancellation);
        result = result with { Warnings = [.. data.Summary.Warnings, .. result.Warnings] };
        return new(() => ToJson(result, options), () => ToText(result, options, invocation))
        {
            Files = [ToFile(result)],
            Report = () => ToReport(result, options, data, invocation),
            Converged = result.Converged,
            Warnings = result.Warnings,
            Backend = result.Backend,
            Seed = options.Seed,
        };
    }

    private static JsonObject ToJson(CurveResult result, CurveOptions options) =>
        new JsonObject
        {
            ["version"] = Product.Version,
            ["backend"] = result.Backend,
            ["converged"] = result.Converged,
            ["subjects"] = result.Curves.Sum(curve => curve.Subjects),
            ["logLikelihood"] = result.LogLikelihood,
            ["level"] = options.Level,
            ["seed"] = options.Seed,
            ["bootstrap"] = result.Bootstrap is { } bootstrap ? BootstrapModelSection.ToJson(bootstrap) : null,
            ["warnings"] = StrictJson.Array(result.Warnings),
            ["curves"] = StrictJson.Array(result.Curves, curve => new JsonObject
            {
                ["name"] = curve.Name,
                ["subjects"] = curve.Subjects,
                ["logLikelihood"] = curve.LogLikelihood,
                ["converged"] = curve.Converged,
                ["steps"] = StrictJson.Array(curve.Steps, step => new JsonObject
                    {
                        ["left"] = step.Left,
                        ["right"] = step.Right,
                        ["survival"] = step.Survival,
                        ["lower"] = step.Lower,
                        ["upper"] = step.Upper,
                    }.WithoutNulls()),
            }),
        }.WithoutNulls();

    private static OutputFile ToFile(CurveResult result) =>
        OutputFile.Table(
            TableFile,
            ["group", "left", "right", "survival", "lower", "upper", "converged"],
            result.Curves.SelectMany(curve =>
                curve.Steps.Select(step =>
                    new object?[]
                    {
                        curve.Name,
                        step.Left,
                        step.Right,
                        step.Survival,
                        step.Lower,
                        step.Upper,
                        curve.Converged,
                    }
                )
            )
        );

    private static string ToText(CurveResult result, CurveOptions options, Invocation invocation) =>
        $"Turnbull's survival curve; back end {result.Backend}\n"
        + (
            result.Bootstrap is { } bootstrap
                ? $"Bootstrap replicates: {Overview.Replicates(bootstrap)}; seed {options.Seed}\n"
                : ""
        )
        + string.Concat(
            result.Curves.Select(curve =>
                $"\n{Label(curve, invocation)}: {Format.Count(curve.Subjects)} subjects, "
                + $"log-likelihood {Format.Fixed(curve.LogLikelihood, 3)}\n"
                + Steps(curve, options).ToText()
            )
        );

    private static ReportPage ToReport(CurveResult result, CurveOptions options, CohortData data, Invocation invocation)
    {
        var chart = CurveChart.Frame("Turnbull's survival curve", 1120, 420);
        var drawn = result.Curves.Take(MaxDrawn).ToList();
        foreach (var (index, curve) in drawn.Index())
            CurveChart.Add(chart, curve, Pen.Series(index, options.By is null ? null : Label(curve, invocation)));
        string caption =
            CurveChart.BoxesCaption
            + (
                result.Bootstrap is null
                    ? ""
                    : $" The pale band is a pointwise {Format.Level(options.Level)} bootstrap interval."
            )
            + (
                result.Curves.Count > MaxDrawn
                    ? $" The first {MaxDrawn} of {result.Curves.Count} groups are shown; {TableFile} has them all."
                    : ""
            );
        return new(
            "Turnbull's survival curve",
            Path.GetFileName(invocation.Operands[0]),
            [
                new("Survival", chart.ToHtml(), Html.Caption(caption)) { Wide = true },
                .. drawn.Select(curve => new ReportSection(Label(curve, invocation), Steps(curve, options).ToHtml())),
                DataView.Section(data.Summary, data.Cohort),
            ]
        )
        {
            Headlines =
            [
                ("Subjects", Format.Count(result.Curves.Sum(curve => curve.Subjects))),
                ("Log-likelihood", Format.Fixed(result.LogLikelihood, 2)),
                ("Bootstrap replicates", result.Bootstrap is { } bootstrap ? Overview.Replicates(bootstrap) : null),
            ],
        };
    }

    private static string Label(SurvivalCurve curve, Invocation invocation) =>
        invocation.Text(By) is { } column ? $"{column}={curve.Name}" : "All";

    private static ResultTable Steps(SurvivalCurve curve, CurveOptions options)
    {
        // The mass beyond the last visit is no fall that anybody saw, so a row that ends at zero would mislead.
        var falls = curve.Steps.Where(step => double.IsFinite(step.Right)).ToList();
        int count = falls.Count;
        int shown = Math.Min(count, MaxRows);
        string notes = (
            (shown < count ? $"{shown} of {Format.Count(count)} steps; {TableFile} has them all. " : "")
            + (count < curve.Steps.Count ? $"The curve is unknown after {Format.Short(curve.Steps[^1].Left)}." : "")
        ).TrimEnd();
        var table = new ResultTable("Falls in", "Survival after", $"{Format.Level(options.Level)} interval")
        {
            Footnote = notes.Length > 0 ? notes : null,
        };
        foreach (
            var step in Enumerable
                .Range(0, shown)
                .Select(i => falls[(int)((long)i * (count - 1) / Math.Max(1, shown - 1))])
        )
        {
            string when =
                step.Left == step.Right
                    ? Format.Short(step.Left)
                    : $"({Format.Short(step.Left)}, {Format.Short(step.Right)}]";
            table.Add(
                when,
                Format.Fixed(step.Survival, 4),
                step is { Lower: { } lower, Upper: { } upper }
                    ? $"{Format.Fixed(lower, 4)} to {Format.Fixed(upper, 4)}"
                    : ""
            );
        }
        return table;
    }
}
