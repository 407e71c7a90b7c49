using GpuSurv.Analyses.Prediction;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The sizes and the baselines of the strata. Only the files grow with their number.</summary>
internal sealed class StrataView : FitView
{
    private const string CountsFile = "strata.csv";
    private const string BaselinesFile = "strata-baselines.csv";

    /// <summary>As many as fit beside a chart, or on a screen under the coefficients.</summary>
    private const int MostRows = 12;

    /// <summary>Enough points to show a baseline's steps at the width of a chart.</summary>
    private const int GridSteps = 250;

    public override IEnumerable<string> FileNames => [CountsFile, BaselinesFile];

    /// <summary>The subjects and events of the largest strata.</summary>
    /// <param name="fit">A fit with strata.</param>
    /// <param name="notes">Further sentences for the footnote.</param>
    public static ResultTable Counts(FitResult fit, params IEnumerable<string?> notes)
    {
        var table = new ResultTable("Stratum", "Subjects", "Events")
        {
            Footnote = Sentences.Join([Remainder(fit), .. notes]),
        };
        foreach (Stratum stratum in fit.LargestStrata(MostRows))
            table.Add(stratum.Name, Format.Count(stratum.Subjects), Format.Count(stratum.Events));
        return table;
    }

    public override bool MayWrite(string model, Invocation invocation) => invocation.Has(Flags.Strata);

    public override string? Text(FitRun run) => run.Result.Strata.Count == 0 ? null : Table(run).ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        if (run.Result.Strata.Count == 0)
            yield break;
        yield return new("Strata", Table(run).ToHtml());
        if (run.Cohort is { } cohort && MeanCurve.Exists(run.Result))
            yield return Baselines(run.Result, cohort);
    }

    public override IEnumerable<OutputFile> Files(FitRun run)
    {
        FitResult fit = run.Result;
        if (fit.Strata.Count == 0)
            yield break;
        var counts = fit.Strata.Select(stratum => new object?[] { stratum.Name, stratum.Subjects, stratum.Events });
        yield return OutputFile.Table(CountsFile, ["stratum", "subjects", "events"], counts);
        if (!fit.Converged)
            yield break;
        BaselineTable table = run.FrontEnd.BaselineTable;
        IEnumerable<object?[]> RowsOf(Stratum stratum) =>
            table.Rows(fit.Of(stratum)).Select(object?[] (row) => [stratum.Name, .. row]);
        yield return OutputFile.Table(BaselinesFile, ["stratum", .. table.Header], fit.Strata.SelectMany(RowsOf));
    }

    private static ResultTable Table(FitRun run)
    {
        string files = $"With {Flags.Out}, {BaselinesFile} has the baselines and {CountsFile} the counts.";
        return Counts(run.Result, run.FrontEnd.BaselineNote(run.Result), Sentences.If(run.Result.Converged, files));
    }

    /// <summary>What a reader should know of the strata that the table leaves out.</summary>
    private static string? Remainder(FitResult fit)
    {
        if (fit.Strata.Count <= MostRows)
            return null;
        double smallest = fit.Strata.Min(stratum => stratum.Subjects);
        int eventless = fit.Strata.Count(stratum => stratum.Events == 0);
        return $"These are the {MostRows} largest of {Format.Count(fit.Strata.Count)}. "
            + $"Subjects in the smallest: {Format.Count(smallest)}. Strata with no event: {Format.Count(eventless)}.";
    }

    private static ReportSection Baselines(FitResult fit, Cohort cohort)
    {
        Stratum[] shown = fit.LargestStrata(Pen.Colours);
        Chart chart = CurveChart.Frame("Each stratum's survival with the covariates at their means");
        foreach ((int index, Stratum stratum) in shown.Index())
        {
            Baseline baseline = stratum.BaselineAtMeans!;
            double[] times = CurveChart.Grid(baseline.Start, CurveChart.LastTime(cohort, stratum.Name), GridSteps);
            var points = times.Select(time => (time, Math.Exp(-baseline.CumulativeHazard(time))));
            chart.Line(points, Pen.Series(index, stratum.Name));
        }
        string? caption = Sentences.Join(
            "Survival with the covariates at their means over all strata, to the end of each stratum's follow-up.",
            Sentences.If(shown.Length < fit.Strata.Count, $"The {shown.Length} largest strata are drawn."),
            Sentences.If(
                shown.Any(stratum => stratum.BaselineAtMeans!.Start > 0),
                "Each curve is conditional on no event by its start."
            )
        );
        return new("Baselines", chart.ToHtml(), Html.Caption(caption!));
    }
}
