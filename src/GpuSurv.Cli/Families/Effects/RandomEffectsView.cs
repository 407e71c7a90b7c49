using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The variances, baselines and predicted effects of a mixed or panel model.</summary>
internal sealed class RandomEffectsView : FitView
{
    private const string EffectsFile = "random-effects.csv";
    private const int MostClusters = 150;
    private const int MostCharts = 6;
    private const int MostSteps = 600;

    public override IEnumerable<string> FileNames => [EffectsFile];

    public override bool MayWrite(string model, Invocation invocation) =>
        model is MixedFamily.ModelName or PanelFamily.ModelName;

    public override string? Text(FitRun run) =>
        run.Result.Variances.Count == 0
            ? null
            : Variances(run.Result).ToText() + (Summary(run.Result) is { } line ? line + "\n" : "");

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        FitResult fit = run.Result;
        if (fit.Variances.Count > 0)
        {
            yield return new(
                "Random effects",
                Variances(fit).ToHtml(),
                Summary(fit) is { } line ? Html.Caption(line) : Html.Empty
            );
        }
        if (fit.RandomEffects is not { } model)
            yield break;
        yield return Baselines(model);
        foreach (
            PredictedEffect effect in model
                .Effects.Where(effect => effect.StandardDeviations.Any(value => value > 0))
                .Take(MostCharts)
        )
        {
            yield return Predicted(effect, model.CountsEvents ? "Subjects" : "Clusters", fit.Level);
        }
    }

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        run.Result.RandomEffects is not { } model
            ? []
            :
            [
                OutputFile.Table(
                    EffectsFile,
                    [model.CountsEvents ? "id" : "cluster", "effect", "mean", "sd"],
                    model.Clusters.SelectMany(
                        (cluster, c) =>
                            model.Effects.Select(effect =>
                                new object?[] { cluster, effect.Name, effect.Means[c], effect.StandardDeviations[c] }
                            )
                    )
                ),
            ];

    private static ResultTable Variances(FitResult fit) =>
        fit.Variances.Aggregate(
            new ResultTable("Variance or covariance", "Estimate", "SE", $"{Format.Level(fit.Level)} interval"),
            (table, v) =>
                table.Add(
                    v.Name,
                    Format.Number(v.Estimate),
                    Format.Number(v.StandardError),
                    v.Lower is null ? v.Note ?? "" : Format.Interval(v.Lower, v.Upper)
                )
        );

    private static string? Summary(FitResult fit) =>
        fit.RandomEffects is not { } model ? null
        : model.CountsEvents
            ? (model.Types.Count > 1 ? "The intercept that names no type is shared by all types." : null)
        : $"{Format.Count(model.Clusters.Count)} clusters; transformation "
            + string.Join(
                ", ",
                model.Types.Zip(model.BaselinesAtMeans, (type, baseline) =>
                    model.Types.Count > 1 ? $"{baseline.Transform} for {type}" : $"{baseline.Transform}"
                )
            )
            + ".";

    private static ReportSection Baselines(RandomEffectsFit model)
    {
        string measure = model.CountsEvents ? "Expected events" : "Chance of no event";
        var chart = new Chart(
            $"{measure} over time",
            new Axis("Time") { Min = 0 },
            new Axis(measure) { Min = 0, Max = model.CountsEvents ? null : 1 }
        );
        foreach ((int type, StepBaseline baseline) in model.BaselinesAtMeans.Index())
        {
            double[] times =
            [
                0,
                .. baseline.Times.Where((_, k) => k % (1 + baseline.Times.Count / MostSteps) == 0),
                model.LastVisit,
            ];
            double Height(double time) =>
                model.CountsEvents ? baseline.CumulativeHazard(time) : Math.Exp(-baseline.CumulativeHazard(time));
            chart.Steps(
                times.Select(time => (time, Height(time))),
                Pen.Series(type, model.Types.Count > 1 ? model.Types[type] : null)
            );
        }

        return new(
            "Baseline",
            chart.ToHtml(),
            Html.Caption(
                "With the covariates at their means and random effects of zero. "
                    + "This is a typical subject, not the population's average."
            )
        );
    }

    private static ReportSection Predicted(PredictedEffect effect, string units, double level)
    {
        int count = effect.Means.Count;
        int shown = Math.Min(count, MostClusters);
        int[] order = [.. Enumerable.Range(0, count).OrderBy(c => effect.Means[c])];
        double z = Inference.CriticalValue(level);
        var marks = Enumerable
            .Range(0, shown)
            .Select(k => (int)((long)k * (count - 1) / Math.Max(1, shown - 1)))
            .Select(rank =>
                (Rank: rank + 1.0, Mean: effect.Means[order[rank]], Half: z * effect.StandardDeviations[order[rank]])
            )
            .ToArray();
        var chart = new Chart(
            $"Predicted {effect.Name} in order of size",
            new Axis($"{units}, by rank"),
            new Axis("Effect")
        )
            .Segments(
                marks.Select(mark => (mark.Rank, mark.Mean - mark.Half, mark.Rank, mark.Mean + mark.Half)),
                new Pen(Pen.Grey) { Width = 1 }
            )
            .HorizontalRule(0, new Pen(Pen.Ink) { Width = 1, Dashed = true })
            .Line(marks.Select(mark => (mark.Rank, mark.Mean)), new Pen(Pen.Blue));
        return new(
            $"Predicted effect: {effect.Name}",
            chart.ToHtml(),
            Html.Caption(
                $"Posterior means, with {Format.Fixed(z, 2)} posterior standard deviations each "
                    + $"way{(shown < count ? $", for {shown} evenly spaced ranks" : "")}. {EffectsFile} has them all."
            )
        );
    }
}
