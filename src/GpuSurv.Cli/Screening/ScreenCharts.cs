namespace GpuSurv.Cli;

/// <summary>The Manhattan and QQ plots.</summary>
internal static class ScreenCharts
{
    private const int MostChromosomes = 30;

    // One marker is drawn in each cell of this grid, which is a little finer than a dot.
    private const int Across = 360;
    private const int Down = 100;

    /// <summary>The share of its slot that a chromosome fills, which leaves a gap to the next.</summary>
    private const double ChromosomeWidth = 0.9;

    /// <summary>Beyond this many markers the dots shrink, lest they merge.</summary>
    private const int ManyMarkers = 2000;
    private const double DotSize = 1.6;
    private const double SmallDotSize = 1.1;

    /// <summary>These follow the others in this order, though a glob lists MT before X.</summary>
    private static readonly string[] LastChromosomes = ["X", "Y", "MT"];

    private enum Shade
    {
        EvenChromosome,
        OddChromosome,
        Discovery,
    }

    public static ReportSection Manhattan(ScreenResult result)
    {
        Dictionary<string, Extent>? chromosomes = Chromosomes(result);
        ILookup<Shade, (double X, double Y)> dots = Dots(result, chromosomes)
            .ToLookup(dot => dot.Shade, dot => (dot.X, dot.Y));
        Axis across = chromosomes is null
            ? new("Marker, in the file's order")
            : new("Chromosome") { Categories = Labels(chromosomes.Values) };
        double size = result.Tested > ManyMarkers ? SmallDotSize : DotSize;
        var chart = new Chart("Manhattan plot", across, new("−log₁₀ p") { Min = 0 })
        {
            Width = Chart.PageWidth,
            Height = 320,
        };
        chart
            .Points(dots[Shade.EvenChromosome], new(Pen.Blue) { Width = size })
            .Points(dots[Shade.OddChromosome], new(Pen.Grey) { Width = size })
            .Points(dots[Shade.Discovery], new(Pen.Orange) { Width = DotSize })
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

    private static string[] Labels(IEnumerable<Extent> chromosomes) =>
        [.. chromosomes.Distinct().OrderBy(each => each.Place).Select(each => each.Label)];

    /// <summary>The tested markers, thinned to one of each shade in a cell.</summary>
    private static IEnumerable<(Shade Shade, double X, double Y)> Dots(
        ScreenResult result,
        Dictionary<string, Extent>? chromosomes
    )
    {
        double top = Math.Max(result.Top[0].NegLog10P, result.Bonferroni.NegLog10Threshold);
        double width = chromosomes?.Values.Distinct().Count() ?? result.Count;
        HashSet<(Shade, int, int)> cells = [];
        foreach (var (number, row) in result.Markers.Index().Where(each => each.Item.Source != PValueSource.None))
        {
            Extent? chromosome = chromosomes?[row.Marker.Chromosome!];
            double x = chromosome?.X(row.Marker.Position!.Value) ?? number + 1;
            Shade shade = chromosome?.Place % 2 == 1 ? Shade.OddChromosome : Shade.EvenChromosome;
            if (!double.IsNaN(row.NegLog10Fdr))
                shade = Shade.Discovery;
            if (cells.Add((shade, (int)Math.Floor(x / width * Across), (int)(row.NegLog10P / top * Down))))
                yield return (shade, x, row.NegLog10P);
        }
    }

    /// <summary>
    /// By the files' spellings, of which several may be one chromosome's. Null if there are none, or too many to label.
    /// </summary>
    private static Dictionary<string, Extent>? Chromosomes(ScreenResult result)
    {
        Dictionary<string, Extent> extents = [];
        Dictionary<string, Extent> distinct = [];
        foreach (var row in result.Markers)
        {
            if (row.Marker is not { Chromosome: { } name, Position: { } position } || distinct.Count > MostChromosomes)
                return null;
            if (!extents.TryGetValue(name, out Extent? extent))
            {
                string whole = Engine.Markers.Chromosomes.Whole(name, isHuman: !result.HasManyAutosomes);
                distinct.TryAdd(whole, new(whole == "X" ? whole : name));
                extents[name] = extent = distinct[whole];
            }
            extent.Include(position);
        }

        foreach ((int place, string whole) in distinct.Keys.OrderBy(key => Array.IndexOf(LastChromosomes, key)).Index())
            distinct[whole].Place = place;
        return extents;
    }

    /// <summary>A chromosome's place on the axis, and the positions of its first and last markers.</summary>
    private sealed class Extent(string label)
    {
        private long first = long.MaxValue;
        private long last = long.MinValue;

        public int Place { get; set; }

        public string Label => label;

        public void Include(long position) => (first, last) = (Math.Min(first, position), Math.Max(last, position));

        public double X(long position) =>
            last == first ? Place : Place + ChromosomeWidth * ((position - first) / (double)(last - first) - 0.5);
    }
}
