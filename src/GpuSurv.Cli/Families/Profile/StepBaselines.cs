namespace GpuSurv.Cli;

/// <summary>The baseline of one event type. The name is empty where there are no types.</summary>
internal sealed record TypeBaseline(string Type, StepBaseline Baseline);

/// <summary>The baselines of a transformation or marginal model.</summary>
internal static class StepBaselines
{
    public static BaselineTable Table { get; } = new(["type", "time", "lambda_at_means", "survival_at_means"], Rows);

    /// <summary>None for another model, and under strata, which hold the baselines themselves.</summary>
    public static TypeBaseline[] Of(FitResult fit)
    {
        if (fit.BaselineAtMeans is StepBaseline only)
            return [new("", only)];
        if (fit.Marginal is not { } marginal)
            return [];
        return [.. marginal.Types.Zip(marginal.BaselinesAtMeans, (type, baseline) => new TypeBaseline(type, baseline))];
    }

    /// <summary>The one transformation of all types and strata; null if the fit has no baseline.</summary>
    public static Transform? TransformOf(FitResult fit) =>
        Of(fit.OfFirstStratum()).FirstOrDefault()?.Baseline.Transform;

    private static IEnumerable<object?[]> Rows(FitResult fit)
    {
        foreach ((string type, StepBaseline baseline) in Of(fit))
        {
            foreach ((double time, double value) in baseline.Times.Zip(baseline.Values))
                yield return [type, time, value, Math.Exp(-baseline.Transform.Apply(value))];
        }
    }
}
