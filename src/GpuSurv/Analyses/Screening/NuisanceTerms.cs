using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening;

/// <summary>The nuisance parameters of a null model with one effect, as <see cref="NullModel"/> gives them.</summary>
internal sealed record NuisanceTerms(double[][] Cross, double[][] Covariance, StratumTerms[] Strata)
{
    // A parameter has no information of its own if those before it explain all but this share.
    private const double Unexplained = 1e-10;

    /// <summary>With no strata.</summary>
    /// <param name="cross">By parameter and row.</param>
    /// <param name="information">Among the parameters.</param>
    public static NuisanceTerms Of(double[][] cross, double[][] information) => new(cross, Invert(information), []);

    /// <summary>
    /// Eliminates each stratum's parameters: with H their information and C that with the common ones, the common
    /// information loses C′H⁻¹C.
    /// </summary>
    /// <param name="cross">By common parameter and row; changed in place.</param>
    /// <param name="information">Among the common parameters; changed in place.</param>
    /// <param name="strata">Each stratum's own parameters.</param>
    public static NuisanceTerms Of(double[][] cross, double[][] information, IEnumerable<OwnParameters> strata)
    {
        List<StratumTerms> eliminated = [];
        foreach (OwnParameters own in strata)
        {
            var terms = new StratumTerms(own.Rows, [own.Cross], Invert(own.Information));
            double[][] slopes = Array.ConvertAll(terms.Covariance, row =>
                Array.ConvertAll(own.WithCommon, common => Cholesky.Dot(row, common, row.Length))
            );
            terms.Eliminate(0, cross, slopes);
            for (int k = 0; k < slopes.Length; k++)
            {
                for (int j = 0; j < cross.Length; j++)
                {
                    for (int l = 0; l < cross.Length; l++)
                        information[j][l] -= own.WithCommon[j][k] * slopes[k][l];
                }
            }

            eliminated.Add(terms);
        }

        return new(cross, Invert(information), [.. eliminated]);
    }

    private static double[][] Invert(double[][] information) =>
        new Cholesky(information, a => Unexplained * Math.Abs(information[a][a])).Inverse();

    /// <summary>One stratum's parameters.</summary>
    /// <param name="Rows">Its rows.</param>
    /// <param name="Cross">By parameter and place in those.</param>
    /// <param name="Information">Among these parameters.</param>
    /// <param name="WithCommon">The information by common parameter and by one of these.</param>
    internal sealed record OwnParameters(int[] Rows, double[][] Cross, double[][] Information, double[][] WithCommon);
}
