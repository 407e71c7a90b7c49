namespace GpuSurv.Families.TwoPhase;

/// <summary>Standard errors from the covariance of a two-phase fit, or of one of its strata.</summary>
internal static class TwoPhaseErrors
{
    /// <summary>Of a piece's log rate at the covariates' means.</summary>
    public static double OfLogRate(Covariance covariance, int piece)
    {
        int place = covariance.Coefficients.Count + piece;
        return Math.Sqrt(covariance.Matrix[place][place]);
    }

    /// <summary>
    /// Of a function with a given gradient by the rows of the covariance. A parameter that it does not depend on need
    /// have no finite variance.
    /// </summary>
    public static double OfFunction(Covariance covariance, double[] gradient)
    {
        int[] involved = [.. Enumerable.Range(0, gradient.Length).Where(a => gradient[a] != 0)];
        double variance = 0;
        foreach (int a in involved)
        {
            foreach (int b in involved)
                variance += gradient[a] * gradient[b] * covariance.Matrix[a][b];
        }

        return Math.Sqrt(variance);
    }
}
