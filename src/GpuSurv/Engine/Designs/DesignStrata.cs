using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Designs;

/// <summary>
/// The strata of a design's rows. Each has a baseline that takes up any constant, so a coefficient is estimated only
/// from how its column varies within them.
/// </summary>
internal sealed class DesignStrata
{
    private readonly int[] strata;
    private readonly double[] weights;
    private readonly double[] totals;

    /// <param name="strata">Each row's stratum, counted from 0.</param>
    /// <param name="weights">The frequency of each row.</param>
    public DesignStrata(int[] strata, double[] weights)
    {
        this.strata = strata;
        this.weights = weights;
        totals = new double[strata.Max() + 1];
        for (int row = 0; row < strata.Length; row++)
            totals[strata[row]] += weights[row];
    }

    public bool IsConstantWithin(double[] column)
    {
        double?[] seen = new double?[totals.Length];
        for (int row = 0; row < strata.Length; row++)
        {
            seen[strata[row]] ??= column[row];
            if (seen[strata[row]] != column[row])
                return false;
        }

        return true;
    }

    /// <summary>
    /// Turns the lower triangle of X'WX into that of the columns centred within strata, by taking off Σ a·b/w over the
    /// strata, where a and b are two columns' weighted sums there and w is the stratum's weight.
    /// </summary>
    public void CentreWithin(double[][] gram, IEnumerable<double[]> columns)
    {
        double[][] sums = [.. columns.Select(ScaledSums)];
        for (int a = 0; a < sums.Length; a++)
        {
            for (int b = 0; b <= a; b++)
                gram[a][b] -= Cholesky.Dot(sums[a], sums[b], totals.Length);
        }
    }

    /// <summary>By stratum, the column's weighted sum over the root of the stratum's weight.</summary>
    private double[] ScaledSums(double[] column)
    {
        double[] sums = new double[totals.Length];
        for (int row = 0; row < strata.Length; row++)
            sums[strata[row]] += weights[row] * column[row];
        return [.. sums.Zip(totals, (sum, total) => total > 0 ? sum / Math.Sqrt(total) : 0)];
    }
}
