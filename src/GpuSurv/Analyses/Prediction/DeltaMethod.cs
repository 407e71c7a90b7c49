namespace GpuSurv.Analyses.Prediction;

/// <summary>
/// Half-widths of one subject's intervals. Let dₖ be the centred covariates on segment k, and wₖ and g the derivatives
/// of log H by that segment's score and by the baseline's parameters θ. With d = Σ wₖdₖ, var(log H) = d′V_ββ d +
/// 2g′V_θβ d + g′V_θθ g.
/// </summary>
internal sealed class DeltaMethod
{
    private readonly Covariance covariance;
    private readonly double criticalValue;

    // By segment: dₖ, and the covariance of its score with every parameter, V dₖ.
    private readonly double[][] centred;
    private readonly double[][] covariancesWithScore;

    /// <param name="covariance">Of the coefficients, and then of the baseline's parameters.</param>
    /// <param name="scores">The subjects' columns.</param>
    /// <param name="rows">This subject's rows there, one for each segment.</param>
    /// <param name="criticalValue">The number of standard errors in a half-width.</param>
    public DeltaMethod(Covariance covariance, RiskScores scores, int[] rows, double criticalValue)
    {
        this.covariance = covariance;
        this.criticalValue = criticalValue;
        double[] Centred(int row) => [.. covariance.Coefficients.Select(position => scores.Centred(row, position))];
        double[] TimesCovariance(double[] vector) => [.. covariance.Matrix.Select(line => Dot(vector, line, 0))];
        centred = Array.ConvertAll(rows, Centred);
        covariancesWithScore = Array.ConvertAll(centred, TimesCovariance);
    }

    /// <summary>For the score on the first segment.</summary>
    public double? OfScore() => HalfWidth(Dot(centred[0], covariancesWithScore[0], 0));

    public double? OfLogHazard(SubjectHazard hazard, double time)
    {
        if (hazard.LogGradient(time) is not var (byScore, byBaseline))
            return null;
        int firstOfBaseline = covariance.Coefficients.Count;
        if (firstOfBaseline + byBaseline.Length != covariance.Matrix.Count)
            return null;

        double[] d = Combine(byScore, centred);
        double[] vd = Combine(byScore, covariancesWithScore);
        double variance = Dot(d, vd, 0) + 2 * Dot(byBaseline, vd, firstOfBaseline);
        for (int k = 0; k < byBaseline.Length; k++)
        {
            if (byBaseline[k] != 0)
                variance += byBaseline[k] * Dot(byBaseline, covariance.Matrix[firstOfBaseline + k], firstOfBaseline);
        }

        return HalfWidth(variance);
    }

    private static double[] Combine(double[] weights, double[][] vectors)
    {
        double[] sum = new double[vectors[0].Length];
        for (int k = 0; k < weights.Length; k++)
        {
            if (weights[k] == 0)
                continue;
            for (int i = 0; i < sum.Length; i++)
                sum[i] += weights[k] * vectors[k][i];
        }

        return sum;
    }

    // A parameter on its boundary may have no variance, which must not spoil the predictions that do not depend on it.
    private static double Dot(double[] weights, IReadOnlyList<double> values, int first)
    {
        double sum = 0;
        for (int i = 0; i < weights.Length; i++)
            sum += weights[i] == 0 ? 0 : weights[i] * values[first + i];
        return sum;
    }

    private double? HalfWidth(double variance) =>
        variance is >= 0 and < double.PositiveInfinity ? criticalValue * Math.Sqrt(variance) : null;
}
