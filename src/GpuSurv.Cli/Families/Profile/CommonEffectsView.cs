namespace GpuSurv.Cli;

/// <summary>A marginal model's clusters and common effects.</summary>
internal sealed class CommonEffectsView : FitView
{
    public override string? Text(FitRun run)
    {
        if (run.Result.Marginal is not { } marginal)
            return null;
        return $"{Build(marginal, run.Result.Level)?.ToText()}{Sentence(marginal, run.Result)}\n";
    }

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        if (run.Result.Marginal is not { } marginal)
            return [];
        string sentence = Sentence(marginal, run.Result);
        if (Build(marginal, run.Result.Level) is not { } table)
            return [new("Clusters", Html.Paragraph(sentence))];
        return [new("Common effects", table.ToHtml(), Html.Caption(sentence)) { Wide = true }];
    }

    private static string Sentence(MarginalFit marginal, FitResult fit)
    {
        string subject = fit.IsSelected ? "Folds and replicates" : "Standard errors";
        return $"{subject} allow any dependence within each of {Format.Count(marginal.Clusters)} clusters.";
    }

    private static ResultTable? Build(MarginalFit marginal, double level)
    {
        if (marginal.CommonEffects.Count == 0)
            return null;
        string interval = $"{Format.Level(level)} interval";
        var table = new ResultTable("Common effect", "Estimate", "SE", interval, "p", "Weights of the types");
        foreach ((Coefficient effect, IReadOnlyList<double> weights) in marginal.CommonEffects)
        {
            table.Add(
                effect.Name,
                Format.Number(effect.Estimate),
                Format.Number(effect.StandardError),
                Format.Interval(effect.Lower, effect.Upper),
                Format.PValue(effect),
                string.Join(", ", weights.Select(weight => Format.Fixed(weight, 2)))
            );
        }
        return table;
    }
}
