using System.Runtime.CompilerServices;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The baselines of the two-phase model.</summary>
internal sealed class TwoPhaseRatesView : FitView
{
    public override int Order => 60;

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Baselines", table.ToHtml()) { Wide = true }] : [];

    private static ResultTable? Build(FitResult fit)
    {
        if (fit.TwoPhase is not { } phases)
            return null;
        var table = new ResultTable(
            "Baseline",
            "Covariates at 0",
            "SE",
            $"{Format.Level(fit.Level)} interval",
            "At their means"
        )
        {
            Footnote =
                $"The event rate's clock starts at the onset. The phases are estimated {(phases.Estimation == TwoPhaseEstimation.Joint ? "jointly" : "in two stages")}."
                + (
                    phases.OnsetAtMeans.IsRefined || phases.RateAtMeans.IsRefined
                        ? " The data reject the default pieces, so there are more."
                        : ""
                ),
        };
        foreach (var (rate, atMeans) in phases.Rates.Zip(phases.OnsetAtMeans.Rates.Concat(phases.RateAtMeans.Rates)))
            table.Add(
                rate.Name,
                Format.Number(rate.Estimate),
                Format.Number(rate.StandardError),
                Format.Interval(rate.Lower, rate.Upper, 3),
                Format.Number(atMeans)
            );
        return table;
    }
}

/// <summary>The fitted chance of an onset and mean count, over their nonparametric estimates.</summary>
internal sealed class TwoPhaseCurvesView : FitView
{
    private const string FileName = "phase-curves.csv";

    // The file and the report show the same curves, and nobody else needs them.
    private static readonly ConditionalWeakTable<FitRun, TwoPhaseCurves> Computed = [];

    public override int Order => 40;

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
        var curves = CurvesOf(run, invocation.Cancellation);
        Pen model = new(Pen.Orange, "Model") { Width = 2.4 },
            data = new(Pen.Ink) { Width = 1.4 };
        List<(double Time, double Chance)> corners = [(0, 0)];
        foreach (var step in curves.Turnbull.Steps)
        {
            corners.Add((step.Left, corners[^1].Chance));
            if (double.IsFinite(step.Right))
                corners.Add((step.Right, 1 - step.Survival));
        }

        var onset = new Chart(
            "The fitted chance of an onset over Turnbull's estimate",
            new("Time") { Min = 0 },
            new("Probability of at least one event") { Min = 0, Max = 1 }
        )
            .Line(corners, data with { Label = "Turnbull" })
            .Line(curves.Times.Zip(curves.Onset), model);
        var count = new Chart(
            "The fitted mean count over its isotonic estimate",
            new("Time") { Min = 0 },
            new("Mean number of events") { Min = 0 }
        )
            .Steps(
                curves.Times.Zip(curves.ObservedCount).Where(point => !double.IsNaN(point.Second)),
                data with
                {
                    Label = "Isotonic regression",
                }
            )
            .Line(curves.Times.Zip(curves.Count), model);
        return
        [
            new(
                "Onset",
                onset.ToHtml(),
                Html.Caption(
                    $"The model's curve is the average over the subjects.{(curves.Turnbull.Converged ? "" : " Turnbull's curve did not converge.")}"
                )
            ),
            new(
                "Events so far",
                count.ToHtml(),
                Html.Caption(
                    "The first event counts too. The isotonic estimate is rough at its ends, where few visits bear on it."
                )
            ),
        ];
    }

    private static bool Applies(FitRun run) =>
        run is { Counts: not null, Result: { Converged: true, TwoPhase: not null } };

    private static TwoPhaseCurves CurvesOf(FitRun run, CancellationToken cancellation) =>
        Computed.GetValue(run, _ => TwoPhaseCurves.Of(run.Result, run.Counts!, cancellation));

    private static IEnumerable<object?[]> Rows(FitRun run)
    {
        var curves = CurvesOf(run, CancellationToken.None);
        for (int i = 0; i < curves.Times.Count; i++)
            yield return [curves.Times[i], curves.Onset[i], curves.Count[i], curves.ObservedCount[i]];
    }
}
