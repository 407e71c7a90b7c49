namespace GpuSurv.Cli;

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
