namespace GpuSurv.Cli;

/// <summary>The intercepts of a pooled logistic regression, which are its baseline.</summary>
internal static class PooledIntercepts
{
    /// <summary>
    /// The time is that of the visit that ends an intercept's interval, or NA if all intervals share it.
    /// </summary>
    public static BaselineTable Table { get; } = new(["progression", "time", "log_odds_at_means"], Rows);

    private static IEnumerable<object?[]> Rows(FitResult fit)
    {
        if (fit.Pooled is not { } pooled)
            yield break;
        foreach (PooledIntercept intercept in pooled.Intercepts)
        {
            double? time = intercept.Visit is { } visit ? pooled.Schedule[visit] : null;
            yield return [intercept.Progression, time, intercept.AtMeans];
        }
    }
}
