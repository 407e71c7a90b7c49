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
        string unit = perUnit
            ? "For one unit of each covariate."
            : "For one standard deviation (SD); for a 0/1 covariate, 1 against 0.";
        string lines = shown.All(c => c.Lower is null)
            ? ""
            : $" Lines are {Format.Level(fit.Level)} "
                + $"{(fit.Bootstrap is null ? "confidence" : "bootstrap percentile")} intervals.";
        string cut =
            CoefficientTable.Candidates(fit).Count() > MaxRows ? $" Only the {shown.Count} strongest are drawn." : "";
        string shrunken = CoefficientTable.Shrinkage(fit) is { } sentence ? $" {sentence}" : "";
        yield return new(
            !fit.IsSelected ? "Effects" : "Effects of the selected covariates",
            chart.ToHtml(),
            Html.Caption(unit + lines + shrunken + cut)
        );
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

    // A column of zeros and ones has the variance mean·(1 − mean).
    private static double Step(Coefficient c) =>
        c.Mean is > 0 and < 1 && Math.Abs(c.Scale * c.Scale / (c.Mean * (1 - c.Mean)) - 1) < 1e-9 ? 1 : c.Scale;
}

internal sealed class SelectionFrequencies : FitView
{
    private const int MaxRows = 25;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        var all = run
            .Result.Coefficients.Where(c => c.SelectionFrequency > 0)
            .OrderByDescending(c => c.SelectionFrequency)
            .ToList();
        if (all.Count == 0)
            yield break;
        var shown = all.Take(MaxRows).ToList();
        var share = new Axis("Share of bootstrap replicates")
        {
            Min = 0,
            Max = 1,
            Label = value => Format.Percent(Math.Round(value, 6)),
        };
        var names = new Axis("")
        {
            Categories = [.. shown.Select(c => c.Name)],
            FarLabel = row => Format.Percent(shown[(int)row].SelectionFrequency),
        };
        var chart = new Chart("Selection frequencies", share, names);
        foreach (var rows in shown.Index().GroupBy(row => row.Item.Estimate != 0))
        {
            chart.Bars(
                rows.Select(row => ((double)row.Index, row.Item.SelectionFrequency!.Value)),
                rows.Key ? new(Pen.Blue, "In the reported model") : new(Pen.Grey, "Not in it")
            );
        }
        yield return new(
            "How often each covariate is selected",
            chart.ToHtml(),
            all.Count > MaxRows
                ? Html.Caption($"The {MaxRows} most frequent of {Format.Count(all.Count)} that were ever selected.")
                : Html.Empty
        );
    }
}
