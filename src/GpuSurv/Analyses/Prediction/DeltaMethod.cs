namespace GpuSurv;

/// <summary>
/// Half-widths of one subject's intervals. With d the centred covariates and (g₀, g) the gradient of log H by the risk
/// score and the baseline's parameters, var(log H) = g₀²·d'V_ββ d + 2g₀·g'V_θβ d + g'V_θθ g.
/// </summary>
internal sealed class DeltaMethod
{
    private readonly Covariance covariance;
    private readonly double z;
    private readonly double scoreVariance;
    private readonly double[] covarianceWithScore;

    public DeltaMethod(Covariance covariance, RiskScores scores, int row, double z)
    {
        this.covariance = covariance;
        this.z = z;
        double[] centred = [.. covariance.Coefficients.Select(position => scores.Centred(row, position))];
        covarianceWithScore = [.. covariance.Matrix.Select(line => Dot(centred, line, 0))];
        scoreVariance = Dot(centred, covarianceWithScore, 0);
    }

    public double? OfScore() => HalfWidth(scoreVariance);

    public double? OfLogHazard(Baseline baseline, double time, double score)
    {
        int first = covariance.Coefficients.Count;
        if (
            baseline.LogCumulativeHazardGradient(time, score) is not { } gradient
            || first + gradient.Length - 1 != covariance.Matrix.Count
        )
        {
            return null;
        }
        var g = gradient.AsSpan(1);
        double variance = gradient[0] * (gradient[0] * scoreVariance + 2 * Dot(g, covarianceWithScore, first));
        for (int k = 0; k < g.Length; k++)
            variance += g[k] == 0 ? 0 : g[k] * Dot(g, covariance.Matrix[first + k], first);
        return HalfWidth(variance);
    }

    // A parameter on its boundary may have no variance, which must not spoil the predictions that do not depend on it.
    private static double Dot(ReadOnlySpan<double> weights, IReadOnlyList<double> values, int offset)
    {
        double sum = 0;
        for (int i = 0; i < weights.Length; i++)
            sum += weights[i] == 0 ? 0 : weights[i] * values[offset + i];
        return sum;
    }

    private double? HalfWidth(double variance) =>
        variance is >= 0 and < double.PositiveInfinity ? z * Math.Sqrt(variance) : null;
}
