namespace GpuSurv.Cli;

/// <summary>The plots that compare a screen's outcomes.</summary>
internal static class OutcomeCharts
{
    // Of each outcome's markers, so many are drawn.
    private const int MostMarkers = 10;
    private const double DotSize = 1.8;

    public static ReportSection Strongest(IReadOnlyList<OutcomePart> parts, double overallThreshold)
    {
        List<(double X, double Y)> hits = [];
        List<(double X, double Y)> others = [];
        foreach ((int place, OutcomePart part) in parts.Index())
        {
            foreach (MarkerResult row in part.Result?.Top.Take(MostMarkers) ?? [])
            {
                bool isHit = row.NegLog10P >= part.Result!.Bonferroni.NegLog10Threshold;
                (isHit ? hits : others).Add((place + 1, row.NegLog10P));
            }
        }

        var chart = new Chart("Strongest markers", new("Outcome, in the table's order"), new("−log₁₀ p") { Min = 0 })
            .Points(others, new(Pen.Blue) { Width = DotSize })
            .Points(hits, new(Pen.Orange) { Width = DotSize })
            .HorizontalRule(overallThreshold, new(Pen.Ink) { Dashed = true });
        string caption =
            $"Each outcome's {MostMarkers} strongest markers. Orange ones pass Bonferroni's rule for their outcome, "
            + "and the dashed line is its threshold for all outcomes together.";
        return new("Strongest markers", chart.ToHtml(), Html.Caption(caption));
    }

    public static ReportSection Inflation(IEnumerable<OutcomePart> parts)
    {
        IEnumerable<(double X, double Y)> points = parts
            .Select(part => (X: part.Result!.NullFit.Events, Y: part.Result.Inflation))
            .Where(point => double.IsFinite(point.Y));
        var chart = new Chart("Inflation", new("Events") { Min = 0 }, new("Inflation factor"))
            .Points(points, new(Pen.Blue) { Width = DotSize })
            .HorizontalRule(1, new(Pen.Ink) { Dashed = true });
        string caption =
            "A point for each outcome. The factor is near 1 if few markers matter and nothing confounds them.";
        return new("Inflation", chart.ToHtml(), Html.Caption(caption));
    }
}
