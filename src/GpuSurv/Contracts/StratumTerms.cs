namespace GpuSurv.Contracts;

/// <summary>
/// The nuisance parameters that only one stratum's rows depend on. Only those rows' terms are kept, so that all strata
/// together cost a marker no more than one baseline for all rows would.
/// </summary>
/// <param name="Rows">
/// The stratum's rows of the null model. One may be listed several times, and its terms add up.
/// </param>
/// <param name="Cross">
/// As <see cref="NullModel.Cross"/>: by effect, parameter and place in <paramref name="Rows"/>.
/// </param>
/// <param name="Covariance">
/// The inverse of these parameters' information, with the common parameters held fixed.
/// </param>
internal sealed record StratumTerms(int[] Rows, double[][][] Cross, double[][] Covariance)
{
    /// <summary>
    /// Makes the common parameters orthogonal to this stratum's, by taking their regression on these off their cross
    /// terms.
    /// </summary>
    /// <param name="effect">The effect whose terms these are.</param>
    /// <param name="common">By common parameter and row; changed in place.</param>
    /// <param name="slopes">By own and common parameter: the covariance times their cross information.</param>
    public void Eliminate(int effect, double[][] common, double[][] slopes)
    {
        for (int own = 0; own < Covariance.Length; own++)
        {
            double[] terms = Cross[effect][own];
            for (int j = 0; j < common.Length; j++)
            {
                for (int place = 0; place < Rows.Length; place++)
                    common[j][Rows[place]] -= slopes[own][j] * terms[place];
            }
        }
    }
}
