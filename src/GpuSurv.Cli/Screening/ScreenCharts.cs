namespace GpuSurv.Cli;

/// <summary>The Manhattan and QQ plots.</summary>
internal static class ScreenCharts
{
    private const int MostChromosomes = 30;

    // One marker is drawn in each cell of this grid, which is a little finer than a dot.
    private const int Across = 360;
    private const int Down = 100;

    public static ReportSection Manhattan(ScreenResult result)
    {
        var spans = Chromosomes(result);
        double top = Math.Max(result.Top[0].NegLog10P, result.Bonferroni.NegLog10Threshold);
        double width = spans is null ? result.Count : spans.Count;
        HashSet<(int, int, int)> cells = [];
        List<(double, double)>[] points =
        [
            [],
            [],
            [],
        ];
        foreach (var (number, row) in result.Markers.Index().Where(each => each.Item.Source != PValueSource.None))
        {
            double x = number + 1;
            int series = 0;
            if (spans?[row.Marker.Chromosome!] is var (place, first, last))
            {
                x =
                    place
                    + (last > first ? 0.9 * ((row.Marker.Position!.Value - first) / (double)(last - first) - 0.5) : 0);
                series = place % 2;
            }
            series = double.IsNaN(row.NegLog10Fdr) ? series : 2;
            if (cells.Add((series, (int)Math.Floor(x / width * Across), (int)(row.NegLog10P / top * Down))))
                points[series].Add((x, row.NegLog10P));
        }
        Axis across = spans is null
            ? new("Marker, in the file's order")
            : new("Chromosome") { Categories = [.. spans.Keys] };
        double size = result.Tested > 2000 ? 1.1 : 1.6;
        var chart = new Chart("Manhattan plot", across, new("−log₁₀ p") { Min = 0 }) { Width = 1120, Height = 320 }
            .Points(points[0], new(Pen.Blue) { Width = size })
            .Points(points[1], new(Pen.Grey) { Width = size })
            .Points(points[2], new(Pen.Orange) { Width = 1.6 })
            .HorizontalRule(result.Bonferroni.NegLog10Threshold, new(Pen.Ink) { Dashed = true });
        string caption =
            "The dashed line is Bonferroni's threshold. "
            + $"Orange markers pass Benjamini and Hochberg's rule at {Format.Level(result.ErrorRate)}.";
        return new("Manhattan plot", chart.ToHtml(), Html.Caption(caption)) { Wide = true };
    }

    public static ReportSection Quantiles(ScreenResult result)
    {
        double end = result.Quantiles[0].Expected;
        var chart = new Chart("QQ plot", new("Expected −log₁₀ p") { Min = 0 }, new("Observed −log₁₀ p") { Min = 0 })
            .Line([(0, 0), (end, end)], new(Pen.Grey) { Width = 1.5 })
            .Points(result.Quantiles, new(Pen.Blue) { Width = 1.3 });
        return new(
            "QQ plot",
            chart.ToHtml(),
            Html.Caption(
                $"Markers with no effect follow the line. The inflation factor is near 1 when the median marker does. "
                    + $"It is {Format.Fixed(result.Inflation, 3)}, {ScreenView.InflationBasis(result)}."
            )
        );
    }

    /// <summary>Each chromosome's place and range; null if there are none, or too many to label.</summary>
    private static Dictionary<string, (int Place, long First, long Last)>? Chromosomes(ScreenResult result)
    {
        Dictionary<string, (int Place, long First, long Last)> spans = [];
        foreach (var row in result.Markers)
        {
            if (row.Marker is not { Chromosome: { } name, Position: { } position } || spans.Count > MostChromosomes)
                return null;
            spans[name] = spans.TryGetValue(name, out var span)
                ? (span.Place, Math.Min(span.First, position), Math.Max(span.Last, position))
                : (spans.Count, position, position);
        }
        return spans;
    }
}
