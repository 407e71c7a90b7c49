namespace GpuSurv.Cli;

/// <summary>A check of the model's shape: its survival curve, averaged over the cohort, against Turnbull's.</summary>
internal sealed class FittedCurve : FitView
{
    private const int GridSteps = 100;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        // A history ends with the event, so there is no curve to average over the subjects.
        if (run is not { Cohort: { History: null } cohort, Result: var fit } || !MeanCurve.Exists(fit))
            return [];
        const string title = "Fitted curve and Turnbull's";
        try
        {
            return [new(title, Draw(fit, cohort, invocation))];
        }
        catch (InputException error)
        {
            return [new(title, Html.Paragraph($"The curves cannot be drawn. {error.Message}"))];
        }
    }

    private static Html Draw(FitResult fit, Cohort cohort, Invocation invocation)
    {
        var options = new CurveOptions { Backend = BackendKind.Cpu, Threads = invocation.Integer(Flags.Threads) };
        var turnbull = Survival.Curve(
            cohort with
            {
                Covariates = [],
                Factors = [],
            },
            options,
            null,
            invocation.Cancellation
        );
        double start = MeanCurve.EarliestBaseline(fit).Start,
            end = CurveChart.LastTime(cohort);
        double[] times = [.. Enumerable.Range(0, GridSteps + 1).Select(i => start + (end - start) * i / GridSteps)];
        double[] fitted = MeanCurve.Survival(fit, cohort, times, invocation.Cancellation);

        var chart = CurveChart.Frame("The fitted survival curve over Turnbull's");
        CurveChart.Add(chart, turnbull.Curves[0], new(Pen.Ink, "Turnbull") { Width = 1.4 });
        chart.Line(times.Zip(fitted), new(Pen.Orange, "Model") { Width = 2.4 });
        string caveats =
            (
                cohort.TruncateLeft is null && cohort.TruncateRight is null
                    ? ""
                    : " Under truncation the two can differ even if the model is right."
            )
            + (BaselineNotes.Condition(MeanCurve.EarliestBaseline(fit)) is { } condition ? $" {condition}" : "")
            + (turnbull.Converged ? "" : " Turnbull's curve did not converge.");
        return Html.Join(
            chart.ToHtml(),
            Html.Caption($"The model's curve is the average over the subjects. {CurveChart.BoxesCaption}{caveats}")
        );
    }
}
