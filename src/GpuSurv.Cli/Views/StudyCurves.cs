using System.Globalization;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Cli;

/// <summary>
/// Draws a study's table of power, whose rows are labelled by the distance of the null hypothesis from the truth, as
/// curves.
/// </summary>
internal static class StudyCurves
{
    private const double TestLevel = 0.05;

    /// <summary>Null for any other table.</summary>
    public static ReportSection? Of(StudyTable table)
    {
        if (table.Labels is not [ProgressionScenario.DistanceHeading])
            return null;
        var chart = new Chart("Power curves", new Axis(table.Labels[0]), new Axis("Power") { Min = 0, Max = 1 });
        chart.HorizontalRule(TestLevel, new(Pen.Grey) { Dashed = true });
        foreach (var (place, measure) in table.Measures.Index())
            chart.Line(table.Rows.Select(row => (Distance(row), row.Figures[place].Value)), Pen.Series(place, measure));
        return new("Power curves", chart.ToHtml(), Html.Caption("The dashed line is the test's level."));
    }

    private static double Distance(StudyRow row) => double.Parse(row.Labels[0], CultureInfo.InvariantCulture);
}
