using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

/// <summary>
/// A stratified likelihood as the sum of its strata's, with numerical derivatives by all its parameters at once: the
/// coefficients, and then each stratum's baseline.
/// </summary>
internal sealed class StrataOracle
{
    private readonly Cohort[] cohorts;
    private readonly FitResult[] fits;
    private readonly int coefficients;
    private readonly int baselineSize;
    private readonly double[] estimate;

    public StrataOracle(Cohort cohort, FitResult fit)
    {
        cohorts = [.. fit.Strata.Select(stratum => cohort.Only(stratum.Name))];
        fits = [.. fit.Strata.Select(stratum => fit.ForStratum(stratum.Name))];
        coefficients = fit.Coefficients.Count;
        estimate = [.. fit.Estimates(), .. fits.SelectMany(own => new Oracle(cohort, own).Estimate.Skip(coefficients))];
        baselineSize = (estimate.Length - coefficients) / fits.Length;
    }

    public double LogLikelihood => cohorts.Select((cohort, stratum) => At(cohort, stratum)).Sum();

    /// <summary>The places among all parameters of those that one stratum's rows depend on.</summary>
    public int[] ParametersOf(int stratum) =>
        [
            .. Enumerable.Range(0, coefficients),
            .. Enumerable.Range(coefficients + stratum * baselineSize, baselineSize),
        ];

    public Vector<double> Score() => cohorts.Select(Score).Aggregate((sum, score) => sum + score);

    public Matrix<double> Information()
    {
        const double Step = 3e-4;
        Matrix<double> information = Matrix<double>.Build.Dense(estimate.Length, estimate.Length);
        foreach ((int stratum, Cohort cohort) in cohorts.Index())
        {
            foreach (int j in ParametersOf(stratum))
            {
                foreach (int k in ParametersOf(stratum))
                {
                    double Slope(double shift) =>
                        At(cohort, stratum, (j, shift), (k, Step)) - At(cohort, stratum, (j, shift), (k, -Step));
                    information[j, k] -= (Slope(Step) - Slope(-Step)) / (4 * Step * Step);
                }
            }
        }

        return information;
    }

    /// <summary>Σ UU′, where a unit's rows are those that share a fold label.</summary>
    public Matrix<double> ScoreVariance()
    {
        Dictionary<int, Vector<double>> byUnit = [];
        foreach ((int stratum, Cohort cohort) in cohorts.Index())
        {
            foreach (IGrouping<int, int> rows in Enumerable.Range(0, cohort.Count).GroupBy(row => cohort.Folds![row]))
            {
                Vector<double> score = Score(cohort.Take(rows), stratum);
                byUnit[rows.Key] = byUnit.TryGetValue(rows.Key, out Vector<double>? sum) ? sum + score : score;
            }
        }

        return byUnit.Values.Select(score => score.OuterProduct(score)).Aggregate((sum, square) => sum + square);
    }

    private Vector<double> Score(Cohort cohort, int stratum)
    {
        const double Step = 1e-5;
        Vector<double> score = Vector<double>.Build.Dense(estimate.Length);
        foreach (int j in ParametersOf(stratum))
            score[j] = (At(cohort, stratum, (j, Step)) - At(cohort, stratum, (j, -Step))) / (2 * Step);
        return score;
    }

    private double At(Cohort cohort, int stratum, params (int Parameter, double Step)[] steps)
    {
        double[] all = [.. estimate];
        foreach ((int parameter, double step) in steps)
            all[parameter] += step;
        double[] own = Array.ConvertAll(ParametersOf(stratum), j => all[j]);
        return cohort.History is null
            ? new Oracle(cohort, fits[stratum]).LogLikelihood(own)
            : Histories.LogLikelihood(cohort, fits[stratum], own);
    }
}
