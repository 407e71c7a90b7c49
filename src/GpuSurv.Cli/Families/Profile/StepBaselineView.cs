using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The step baselines of a transformation or marginal model.</summary>
internal sealed class StepBaselineView : FitView
{
    private const string File = "baseline.csv";
    private const int MostCorners = 2000;

    public override IEnumerable<string> FileNames => [File];

    public override bool MayWrite(string model, Invocation invocation) =>
        model is TransformationFamily.ModelName or MarginalFamily.ModelName;

    public override string? Text(FitRun run) => Baselines(run.Result) is [_, ..] all ? $"{Sentence(all)}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        if (Baselines(run.Result) is not [_, ..] all)
            return [];
        Chart chart = CurveChart.Frame("Survival with the covariates at their means");
        foreach ((int index, (string type, StepBaseline baseline)) in all.Index())
        {
            int count = baseline.Times.Count;
            int stride = count / MostCorners + 1;
            var times = baseline.Times.Where((_, k) => (count - 1 - k) % stride == 0).Prepend(baseline.Start);
            chart.Steps(
                times.Select(time => (time, Math.Exp(-baseline.CumulativeHazard(time)))),
                Pen.Series(index, type.Length == 0 ? null : type)
            );
        }

        return
        [
            new(
                "Baseline",
                chart.ToHtml(),
                Html.Caption($"Survival with the covariates at their means. {Sentence(all)}")
            ),
        ];
    }

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        Baselines(run.Result) is not [_, ..] all
            ? []
            :
            [
                OutputFile.Table(
                    File,
                    ["type", "time", "lambda_at_means", "survival_at_means"],
                    all.SelectMany(each =>
                        each.Baseline.Times.Zip(each.Baseline.Values, (time, value) =>
                            (object?[])[each.Type, time, value, Math.Exp(-each.Baseline.Transform.Apply(value))]
                        )
                    )
                ),
            ];

    private static (string Type, StepBaseline Baseline)[] Baselines(FitResult fit) =>
        fit.BaselineAtMeans is StepBaseline only
            ? [("", only)]
            : [.. fit.Marginal?.Types.Zip(fit.Marginal.BaselinesAtMeans) ?? []];

    private static string Sentence((string Type, StepBaseline Baseline)[] all) =>
        $"Transformation: {all[0].Baseline.Transform}. Jumps of the baseline: "
        + $"{string.Join(", ", all.Select(each => Format.Count(each.Baseline.Times.Count) + (each.Type.Length == 0 ? "" : $" for {each.Type}")))}."
        + string.Concat(
            all.Select(each => BaselineNotes.Condition(each.Baseline))
                .OfType<string>()
                .Distinct()
                .Select(condition => $" {condition}")
        );
}
