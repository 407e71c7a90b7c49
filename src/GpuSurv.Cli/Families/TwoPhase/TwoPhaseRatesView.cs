namespace GpuSurv.Cli;

/// <summary>The baselines of the two-phase model.</summary>
internal sealed class TwoPhaseRatesView : FitView
{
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
                "The event rate's clock starts at the onset. The phases are estimated "
                + $"{(phases.Estimation == TwoPhaseEstimation.Joint ? "jointly" : "in two stages")}."
                + (
                    phases.OnsetAtMeans.IsRefined || phases.RateAtMeans.IsRefined
                        ? " The data reject the default pieces, so there are more."
                        : ""
                ),
        };
        foreach (var (rate, atMeans) in phases.Rates.Zip(phases.OnsetAtMeans.Rates.Concat(phases.RateAtMeans.Rates)))
        {
            table.Add(
                rate.Name,
                Format.Number(rate.Estimate),
                Format.Number(rate.StandardError),
                Format.Interval(rate.Lower, rate.Upper, 3),
                Format.Number(atMeans)
            );
        }
        return table;
    }
}
