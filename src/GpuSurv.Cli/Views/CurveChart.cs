using GpuSurv.Data.Cohorts;

namespace GpuSurv.Cli;

/// <summary>Draws Turnbull's curves.</summary>
internal static class CurveChart
{
    public const string BoxesCaption = "Inside a shaded box, the data do not say where Turnbull's curve falls.";

    public static readonly Pen DataPen = new(Pen.Ink) { Width = 1.4 };
    public static readonly Pen ModelPen = new(Pen.Orange, "Model") { Width = 2.4 };

    private const double BoxOpacity = 0.25;

    /// <summary>The end of follow-up in a cohort, or in one of its strata.</summary>
    public static double LastTime(Cohort cohort, string? stratum = null) =>
        Enumerable
            .Range(0, cohort.Count)
            .Where(row => cohort.HasWeight(row) && (stratum is null || cohort.Strata![row] == stratum))
            .Max(row => double.IsFinite(cohort.Right[row]) ? cohort.Right[row] : cohort.Left[row]);

    /// <summary>Evenly spaced times, both ends included.</summary>
    public static double[] Grid(double start, double end, int steps) =>
        [.. Enumerable.Range(0, steps + 1).Select(i => start + (end - start) * i / steps)];

    public static Chart Frame(string description, int width = Chart.HalfPageWidth, int height = Chart.UsualHeight) =>
        new(description, new("Time") { Min = 0 }, new("Probability of no event yet") { Min = 0, Max = 1 })
        {
            Width = width,
            Height = height,
        };

    public static void Add(Chart chart, SurvivalCurve curve, Pen pen)
    {
        List<(double Time, CurveStep Level)> corners = [(0, new(0, 0, 1) { Lower = 1, Upper = 1 })];
        List<(double, double, double, double)> boxes = [];
        foreach (var step in curve.Steps)
        {
            var before = corners[^1].Level;
            corners.Add((step.Left, before));
            if (double.IsInfinity(step.Right))
                break;
            corners.Add((step.Right, step));
            if (step.Right > step.Left)
                boxes.Add((step.Left, before.Survival, step.Right, step.Survival));
        }
        var unlabelled = pen with { Label = null };
        if (curve.Steps.Any(step => step.Lower is not null))
        {
            chart.Band(
                corners.Select(corner =>
                    (corner.Time, corner.Level.Lower ?? double.NaN, corner.Level.Upper ?? double.NaN)
                ),
                unlabelled
            );
        }
        chart
            .Boxes(boxes, unlabelled, BoxOpacity)
            .Line(corners.Select(corner => (corner.Time, corner.Level.Survival)), pen);
    }
}
