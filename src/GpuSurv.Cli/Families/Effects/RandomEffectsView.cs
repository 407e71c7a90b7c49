using GpuSurv.Analyses.Fitting;
using GpuSurv.Families.Effects;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The variances, baselines and predicted effects of a mixed or panel model.</summary>
internal sealed class RandomEffectsView : FitView
{
    private const string FileName = "random-effects.csv";

    /// <summary>With more, the clusters' lines would touch.</summary>
    private const int MostClusters = 150;
    private const int MostCharts = 6;

    public override IEnumerable<string> FileNames => [FileName];

    public override bool MayWrite(string model, Invocation invocation) =>
        model is MixedFamily.ModelName or PanelFamily.ModelName;

    public override string? Text(FitRun run) => run.Result.Variances.Count == 0 ? null : Variances(run.Result).ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        FitResult fit = run.Result;
        if (fit.Variances.Count > 0)
            yield return new("Random effects", Variances(fit).ToHtml());
        if (fit.RandomEffects is not { } model)
            yield break;
        if (fit.Strata.Count == 0)
            yield return EffectBaselines.Section(model);
        var varying = model.Effects.Where(effect => effect.StandardDeviations.Any(value => value > 0));
        foreach (PredictedEffect effect in varying.Take(MostCharts))
            yield return Predicted(effect, model.CountsEvents ? "Subjects" : "Clusters", fit.Level);
    }

    public override IEnumerable<OutputFile> Files(FitRun run)
    {
        if (run.Result.RandomEffects is not { } model)
            return [];
        return
        [
            OutputFile.Table(FileName, [model.CountsEvents ? "id" : "cluster", "effect", "mean", "sd"], Rows(model)),
        ];
    }

    private static IEnumerable<object?[]> Rows(RandomEffectsFit model)
    {
        foreach ((int cluster, string name) in model.Clusters.Index())
        {
            foreach (PredictedEffect effect in model.Effects)
                yield return [name, effect.Name, effect.Means[cluster], effect.StandardDeviations[cluster]];
        }
    }

    private static ResultTable Variances(FitResult fit)
    {
        var table = new ResultTable("Variance or covariance", "Estimate", "SE", $"{Format.Level(fit.Level)} interval")
        {
            Footnote = fit.RandomEffects is { } model ? Summary(model) : null,
        };
        foreach (VarianceComponent variance in fit.Variances)
        {
            string interval = variance.Lower is null
                ? variance.Note ?? ""
                : Format.Interval(variance.Lower, variance.Upper);
            table.Add(variance.Name, Format.Number(variance.Estimate), Format.Number(variance.StandardError), interval);
        }
        return table;
    }

    private static string? Summary(RandomEffectsFit model)
    {
        bool severalTypes = model.Types.Count > 1;
        if (model.CountsEvents)
            return Sentences.If(severalTypes, "The intercept that names no type is shared by all types.");
        string Describe(string type, Transform transform) => severalTypes ? $"{transform} for {type}" : $"{transform}";
        string transforms = string.Join(", ", model.Types.Zip(model.Parameters.Transforms, Describe));
        return $"{Format.Count(model.Clusters.Count)} clusters; transformation {transforms}.";
    }

    private static ReportSection Predicted(PredictedEffect effect, string units, double level)
    {
        int count = effect.Means.Count;
        int[] order = [.. Enumerable.Range(0, count).OrderBy(cluster => effect.Means[cluster])];
        int[] ranks = Thinning.Evenly(count, MostClusters);
        double z = Inference.CriticalValue(level);
        (double, double, double, double) Interval(int rank)
        {
            double mean = effect.Means[order[rank]];
            double half = z * effect.StandardDeviations[order[rank]];
            return (rank + 1, mean - half, rank + 1, mean + half);
        }

        var chart = new Chart($"Predicted {effect.Name} in order of size", new($"{units}, by rank"), new("Effect"));
        chart.Segments(ranks.Select(Interval), new(Pen.Grey) { Width = 1 });
        chart.HorizontalRule(0, new(Pen.Ink) { Dashed = true });
        chart.Line(ranks.Select(rank => (rank + 1.0, effect.Means[order[rank]])), new(Pen.Blue));
        string thinned = ranks.Length < count ? $", for {ranks.Length} evenly spaced ranks" : "";
        string caption =
            $"Posterior means, with {Format.Fixed(z, 2)} posterior standard deviations each way{thinned}. "
            + $"{FileName} has them all.";
        return new($"Predicted effect: {effect.Name}", chart.ToHtml(), Html.Caption(caption));
    }
}
