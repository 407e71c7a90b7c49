using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Fitting;

/// <summary>
/// The covariance of a model's reported parameters, from that of the solver's. By the delta method, a reported extra is
/// a weighted sum of the solver's extras of its own stratum.
/// </summary>
internal sealed class ReportedCovariance
{
    private const int Absent = -1;

    private readonly int coefficients;
    private readonly int extrasPerStratum;
    private readonly double[][] covariance;
    private readonly StratumCovariance[] strata;

    // By parameter: its row in the covariance, and the solver's parameters that its reported form depends on.
    private readonly int[] places;
    private readonly (int Parameter, double Slope)[][] terms;

    /// <param name="likelihood">The model.</param>
    /// <param name="estimate">All the solver's parameters.</param>
    /// <param name="parameters">Those behind the rows of the covariance.</param>
    /// <param name="covariance">Theirs.</param>
    /// <param name="strata">That of each stratum's extras; empty for a model with no strata.</param>
    public ReportedCovariance(
        Likelihood likelihood,
        double[] estimate,
        int[] parameters,
        double[][] covariance,
        StratumCovariance[] strata
    )
    {
        coefficients = likelihood.Columns.Count;
        extrasPerStratum = likelihood.Extras.PerStratum();
        this.covariance = covariance;
        this.strata = strata;
        places = [.. Enumerable.Repeat(Absent, likelihood.ParameterCount)];
        for (int place = 0; place < parameters.Length; place++)
            places[parameters[place]] = place;
        terms = new (int, double)[places.Length][];
        for (int j = 0; j < terms.Length; j++)
            terms[j] = j < coefficients ? [(j, 1.0)] : [.. TermsOfExtra(likelihood, estimate, j - coefficients)];
    }

    /// <summary>Whether a coefficient has a variance.</summary>
    public bool Covers(int coefficient) => places[coefficient] != Absent;

    /// <summary>For two reported parameters that are not of different strata.</summary>
    public double Between(int j, int k) =>
        terms[j].Sum(a => terms[k].Sum(b => a.Slope * b.Slope * InSolver(a.Parameter, b.Parameter)));

    private IEnumerable<(int Parameter, double Slope)> TermsOfExtra(
        Likelihood likelihood,
        double[] estimate,
        int reported
    )
    {
        int first = reported - reported % extrasPerStratum;
        for (int extra = first; extra < first + extrasPerStratum; extra++)
        {
            double slope = likelihood.ReportedSlope(estimate, reported, extra);
            bool hasVariance = strata.Length > 0 || places[coefficients + extra] != Absent;
            if (hasVariance && slope != 0)
                yield return (coefficients + extra, slope);
        }
    }

    private double InSolver(int j, int k)
    {
        int later = Math.Max(j, k);
        int earlier = Math.Min(j, k);
        if (strata.Length == 0 || later < coefficients)
            return covariance[places[j]][places[k]];
        (int stratum, int extra) = Math.DivRem(later - coefficients, extrasPerStratum);
        return earlier < coefficients
            ? strata[stratum].WithCoefficients[extra][places[earlier]]
            : strata[stratum].Own[extra][(earlier - coefficients) % extrasPerStratum];
    }
}
