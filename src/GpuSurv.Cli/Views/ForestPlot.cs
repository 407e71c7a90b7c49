namespace GpuSurv.Cli;

internal sealed class ForestPlot : FitView
{
    private const int MaxRows = 25;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        var fit = run.Result;
        var shown = CoefficientTable
            .Strongest(fit, MaxRows)
            .Where(c => double.IsFinite(c.Estimate) && !c.Name.StartsWith("(intercept)", StringComparison.Ordinal))
            .OrderByDescending(c => c.Estimate * Step(c))
            .ToList();
        if (shown.Count == 0)
            yield break;
        var pen = new Pen(Pen.Blue);
        bool perUnit = shown.All(c => Step(c) == 1);
        var ratios = new Axis(perUnit ? run.RatioName : $"{run.RatioName} per SD") { Log = true };
        var names = new Axis("")
        {
            Categories = [.. shown.Select(c => c.Name)],
            FarLabel = row => Figures(shown[(int)row]),
        };
        var chart = new Chart("Forest plot", ratios, names)
            .VerticalRule(1, new(Pen.Ink) { Dashed = true })
            .Segments(shown.Select((c, row) => (Ratio(c, c.Lower), (double)row, Ratio(c, c.Upper), (double)row)), pen)
            .Points(shown.Select((c, row) => (Ratio(c, c.Estimate), (double)row)), pen with { Width = 2.4 });
        string title = fit.IsSelected ? "Effects of the selected covariates" : "Effects";
        yield return new(title, chart.ToHtml(), Caption(fit, shown, perUnit));
    }

    private static Html Caption(FitResult fit, List<Coefficient> shown, bool perUnit)
    {
        string unit = perUnit
            ? "For one unit of each covariate."
            : "For one standard deviation (SD); for a 0/1 covariate, 1 against 0.";
        string intervals = fit.Bootstrap is null ? "confidence" : "bootstrap percentile";
        string? caption = Sentences.Join(
            unit,
            Sentences.If(
                shown.Any(c => c.Lower is not null),
                $"Lines are {Format.Level(fit.Level)} {intervals} intervals."
            ),
            CoefficientTable.Shrinkage(fit),
            Sentences.If(
                CoefficientTable.Candidates(fit).Count() > MaxRows,
                $"Only the {shown.Count} strongest are drawn."
            )
        );
        return Html.Caption(caption!);
    }

    private static string Figures(Coefficient c) =>
        Figure(Ratio(c, c.Estimate))
        + (c.Lower is null ? "" : $" ({Figure(Ratio(c, c.Lower))}–{Figure(Ratio(c, c.Upper))})");

    private static string Figure(double ratio) =>
        ratio switch
        {
            < 0.005 => "<0.01",
            < 10 => Format.Fixed(ratio, 2),
            < 1000 => Format.Number(ratio, 3),
            _ => double.IsNaN(ratio) ? "NA" : ">999",
        };

    private static double Ratio(Coefficient c, double? value) => Math.Exp((value ?? double.NaN) * Step(c));

    /// <summary>The change in a covariate whose effect is drawn: 1 for an indicator, and otherwise one SD.</summary>
    private static double Step(Coefficient c)
    {
        // A column of zeros and ones has the variance mean·(1 − mean), but for rounding.
        const double Rounding = 1e-9;
        bool isIndicator =
            c.Mean is > 0 and < 1 && Math.Abs(c.Scale * c.Scale / (c.Mean * (1 - c.Mean)) - 1) < Rounding;
        return isIndicator ? 1 : c.Scale;
    }
}
