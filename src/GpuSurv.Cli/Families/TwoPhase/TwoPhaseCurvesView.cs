using System.Runtime.CompilerServices;
using GpuSurv.Families.TwoPhase;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The fitted chance of an onset and mean count, over their nonparametric estimates.</summary>
internal sealed class TwoPhaseCurvesView : FitView
{
    private const string FileName = "phase-curves.csv";

    // The file and the report show the same curves, and nobody else needs them.
    private static readonly ConditionalWeakTable<FitRun, TwoPhaseCurves> Computed = [];

    public override IEnumerable<string> FileNames => [FileName];

    public override bool MayWrite(string model, Invocation invocation) => model == TwoPhaseFamily.ModelName;

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        Applies(run)
            ? [OutputFile.Table(FileName, ["time", "onset_probability", "expected_count", "isotonic_count"], Rows(run))]
            : [];

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        if (!Applies(run))
            return [];
        TwoPhaseCurves curves = CurvesOf(run, invocation.Cancellation);
        return [Onset(curves), Counts(curves)];
    }

    private static ReportSection Onset(TwoPhaseCurves curves)
    {
        List<(double Time, double Chance)> corners = [(0, 0)];
        foreach (CurveStep step in curves.Turnbull.Steps)
        {
            corners.Add((step.Left, corners[^1].Chance));
            if (double.IsFinite(step.Right))
                corners.Add((step.Right, 1 - step.Survival));
        }
        var chance = new Axis("Probability of at least one event") { Min = 0, Max = 1 };
        var chart = new Chart(
            "The fitted chance of an onset over Turnbull's estimate",
            new("Time") { Min = 0 },
            chance
        );
        chart.Line(corners, CurveChart.DataPen with { Label = "Turnbull" });
        chart.Line(curves.Times.Zip(curves.Onset), CurveChart.ModelPen);
        string failure = curves.Turnbull.Converged ? "" : " Turnbull's curve did not converge.";
        return new(
            "Onset",
            chart.ToHtml(),
            Html.Caption($"The model's curve is the average over the subjects.{failure}")
        );
    }

    private static ReportSection Counts(TwoPhaseCurves curves)
    {
        var observed = curves.Times.Zip(curves.ObservedCount).Where(point => !double.IsNaN(point.Second));
        var events = new Axis("Mean number of events") { Min = 0 };
        var chart = new Chart("The fitted mean count over its isotonic estimate", new("Time") { Min = 0 }, events);
        chart.Steps(observed, CurveChart.DataPen with { Label = "Isotonic regression" });
        chart.Line(curves.Times.Zip(curves.Count), CurveChart.ModelPen);
        const string Caption =
            "The first event counts too. The isotonic estimate is rough at its ends, where few visits bear on it.";
        return new("Events so far", chart.ToHtml(), Html.Caption(Caption));
    }

    private static bool Applies(FitRun run) =>
        run is { Counts: not null, Result.Converged: true } && run.Result.OfFirstStratum().TwoPhase is not null;

    private static TwoPhaseCurves CurvesOf(FitRun run, CancellationToken cancellation) =>
        Computed.GetValue(run, _ => TwoPhaseCurves.Of(run.Result, run.Counts!, cancellation));

    private static IEnumerable<object?[]> Rows(FitRun run)
    {
        var curves = CurvesOf(run, CancellationToken.None);
        for (int i = 0; i < curves.Times.Count; i++)
            yield return [curves.Times[i], curves.Onset[i], curves.Count[i], curves.ObservedCount[i]];
    }
}
