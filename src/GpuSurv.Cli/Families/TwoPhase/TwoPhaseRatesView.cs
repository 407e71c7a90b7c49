namespace GpuSurv.Cli;

/// <summary>The baselines of a two-phase model with no strata.</summary>
internal sealed class TwoPhaseRatesView : FitView
{
    public static BaselineTable Table { get; } =
        new(["piece", "rate_at_zero", "se", "lower", "upper", "rate_at_means"], Rows);

    /// <summary>How the baselines are to be read; null for another model.</summary>
    public static string? Note(FitResult fit)
    {
        if (fit.OfFirstStratum().TwoPhase is not { } phases)
            return null;
        string estimation = phases.Estimation == TwoPhaseEstimation.Joint ? "jointly" : "in two stages";
        bool refined = phases.OnsetAtMeans.IsRefined || phases.RateAtMeans.IsRefined;
        return Sentences.Join(
            $"The event rate's clock starts at the onset. The phases are estimated {estimation}.",
            Sentences.If(refined, "The data reject the default pieces, so there are more.")
        );
    }

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Baselines", table.ToHtml()) { Wide = true }] : [];

    private static IEnumerable<(Coefficient AtZero, double AtMeans)> Rates(FitResult fit) =>
        fit.TwoPhase is { } phases ? phases.Rates.Zip(phases.OnsetAtMeans.Rates.Concat(phases.RateAtMeans.Rates)) : [];

    private static IEnumerable<object?[]> Rows(FitResult fit)
    {
        foreach ((Coefficient rate, double atMeans) in Rates(fit))
            yield return [rate.Name, rate.Estimate, rate.StandardError, rate.Lower, rate.Upper, atMeans];
    }

    private static ResultTable? Build(FitResult fit)
    {
        if (fit.TwoPhase is null || fit.Strata.Count > 0)
            return null;
        string interval = $"{Format.Level(fit.Level)} interval";
        var table = new ResultTable("Baseline", "Covariates at 0", "SE", interval, "At their means")
        {
            Footnote = Note(fit),
        };
        foreach ((Coefficient rate, double atMeans) in Rates(fit))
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
