namespace GpuSurv.Cli;

/// <summary>The parameters of a piecewise or Weibull baseline.</summary>
internal sealed class BaselineView : FitView
{
    private const string AtZero = "Covariates at 0";
    private const string AtMeans = "At their means";

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Baseline", table.ToHtml())] : [];

    /// <summary>Says that cuts were added, and which there are; null if none were.</summary>
    public static string? Refinement(Baseline? baseline)
    {
        if (baseline is not PiecewiseBaseline { IsRefined: true, Cuts: var cuts })
            return null;
        string times = string.Join(", ", cuts.Select(Format.Short));
        return $"The data reject the default pieces of the hazard, so it has {cuts.Count + 1}, with cuts at {times}.";
    }

    private static ResultTable? Build(FitResult fit) =>
        (fit.Baseline, fit.BaselineAtMeans) switch
        {
            (PiecewiseBaseline atZero, PiecewiseBaseline atMeans) => Pieces(atZero, atMeans),
            (WeibullBaseline atZero, WeibullBaseline atMeans) => Parameters(atZero, atMeans),
            _ => null,
        };

    private static ResultTable Pieces(PiecewiseBaseline atZero, PiecewiseBaseline atMeans)
    {
        string? refined = Sentences.If(atMeans.IsRefined, "The data reject the default pieces, so cuts were added.");
        var table = new ResultTable("Hazard in", AtZero, AtMeans)
        {
            Footnote = Sentences.Join(refined, BaselineNotes.Condition(atMeans)),
        };
        for (int piece = 0; piece < atMeans.Rates.Count; piece++)
        {
            (double from, double to) = HazardTables.Ends(atMeans, piece);
            string interval = $"({Format.Short(from)}, {Format.Short(to)}{(double.IsFinite(to) ? ']' : ')')}";
            table.Add(interval, Format.Number(atZero.Rates[piece]), Format.Number(atMeans.Rates[piece]));
        }
        return table;
    }

    private static ResultTable Parameters(WeibullBaseline atZero, WeibullBaseline atMeans)
    {
        var table = new ResultTable("H(t) = (rate t)^shape", AtZero, AtMeans)
        {
            Footnote = BaselineNotes.Condition(atMeans),
        };
        table.Add("shape", Format.Number(atZero.Shape), Format.Number(atMeans.Shape));
        table.Add("rate", Format.Number(atZero.Rate), Format.Number(atMeans.Rate));
        return table;
    }
}
