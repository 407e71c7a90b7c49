using GpuSurv.Families.Profile;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The step baselines of a transformation or marginal model with no strata.</summary>
internal sealed class StepBaselineView : FitView
{
    private const string FileName = "baseline.csv";

    /// <summary>More steps than this cannot be told apart in a chart.</summary>
    private const int MostCorners = 2000;

    public override IEnumerable<string> FileNames => [FileName];

    public override bool MayWrite(string model, Invocation invocation) =>
        model is TransformationFamily.ModelName or MarginalFamily.ModelName;

    public override string? Text(FitRun run)
    {
        TypeBaseline[] baselines = StepBaselines.Of(run.Result);
        return baselines.Length == 0 ? null : $"{Summary(baselines)}\n";
    }

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        TypeBaseline[] baselines = StepBaselines.Of(run.Result);
        if (baselines.Length == 0)
            return [];
        Chart chart = CurveChart.Frame("Survival with the covariates at their means");
        foreach ((int index, (string type, StepBaseline baseline)) in baselines.Index())
            chart.Steps(Corners(baseline), Pen.Series(index, type.Length == 0 ? null : type));
        Html caption = Html.Caption($"Survival with the covariates at their means. {Summary(baselines)}");
        return [new("Baseline", chart.ToHtml(), caption)];
    }

    public override IEnumerable<OutputFile> Files(FitRun run)
    {
        if (StepBaselines.Of(run.Result).Length > 0)
            yield return OutputFile.Table(FileName, StepBaselines.Table.Header, StepBaselines.Table.Rows(run.Result));
    }

    /// <summary>
    /// The survival at evenly chosen jumps. They are counted from the last, so that it is among them.
    /// </summary>
    private static IEnumerable<(double Time, double Survival)> Corners(StepBaseline baseline)
    {
        int count = baseline.Times.Count;
        int stride = count / MostCorners + 1;
        var times = baseline.Times.Where((_, jump) => (count - 1 - jump) % stride == 0).Prepend(baseline.Start);
        return times.Select(time => (time, Math.Exp(-baseline.CumulativeHazard(time))));
    }

    private static string? Summary(TypeBaseline[] baselines)
    {
        static string Jumps(TypeBaseline each) =>
            Format.Count(each.Baseline.Times.Count) + (each.Type.Length == 0 ? "" : $" for {each.Type}");
        string transform = $"Transformation: {baselines[0].Baseline.Transform}.";
        string jumps = $"Jumps of the baseline: {string.Join(", ", baselines.Select(Jumps))}.";
        var conditions = baselines.Select(each => BaselineNotes.Condition(each.Baseline)).Distinct();
        return Sentences.Join([transform, jumps, .. conditions]);
    }
}
