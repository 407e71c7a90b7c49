using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics;

namespace GpuSurv.Analyses.Fitting;

/// <summary>Standard errors, intervals and p-values, on the scale of the user's columns.</summary>
internal static class Inference
{
    // An estimate adds nothing to a test if the others explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    public static double TwoSidedP(double z) =>
        double.IsNaN(z) ? double.NaN : SpecialFunctions.Erfc(Math.Abs(z) / Math.Sqrt(2));

    /// <summary>The normal quantile that leaves a given coverage between its negative and itself.</summary>
    public static double CriticalValue(double level) => Math.Sqrt(2) * SpecialFunctions.ErfInv(level);

    public static ChiSquareTest ChiSquare(string name, double statistic, int degrees) =>
        new(
            name,
            Math.Max(0, statistic),
            degrees,
            statistic > 0 ? SpecialFunctions.GammaUpperRegularized(degrees / 2.0, statistic / 2) : 1
        );

    /// <summary>Wald's test that some estimates are all zero. Null if their covariance is singular.</summary>
    public static ChiSquareTest? WaldTest(string name, double[] estimates, double[][] covariance)
    {
        var factor = new Cholesky(covariance, a => Unexplained * covariance[a][a]);
        if (!Enumerable.Range(0, estimates.Length).All(factor.IsKept))
            return null;
        return ChiSquare(name, factor.Solve(estimates).Zip(estimates, (a, b) => a * b).Sum(), estimates.Length);
    }

    /// <summary>A coefficient with Wald's interval and p-value.</summary>
    public static Coefficient Wald(Coefficient coefficient, double error, double level) =>
        coefficient with
        {
            StandardError = error,
            Lower = coefficient.Estimate - CriticalValue(level) * error,
            Upper = coefficient.Estimate + CriticalValue(level) * error,
            PValue = TwoSidedP(coefficient.Estimate / error),
        };

    /// <summary>
    /// The covariance of the parameters of a solution's information, and that of its strata: the inverse, or a
    /// sandwich. Null if a sandwich is needed and the model gives no scores.
    /// </summary>
    public static double[][]? Covariance(
        Likelihood likelihood,
        Solution solution,
        Job job,
        out StratumCovariance[] strata
    )
    {
        Information information = solution.Information!;
        strata = [];
        if (!likelihood.Population.NeedsSandwich)
        {
            double[][] byModel = information.Covariance();
            strata = Array.ConvertAll(information.Strata, stratum => StratumCovariance.Of(stratum, byModel));
            return byModel;
        }

        if (likelihood.Scores(solution, job) is not { } scores)
            return null;
        double[][] inverse = scores.InverseInformation ?? information.Covariance();
        var sandwich = new Sandwich(likelihood.Population.Units, scores.ByParameter, inverse, job.Backend.HostThreads);
        SandwichErrors.WarnOfNarrowSupport(likelihood, information.Parameters, scores.ByParameter, inverse, job);
        strata =
        [
            .. scores
                .Blocks.Select(sandwich.Of)
                .Select(block => new StratumCovariance(block.WithParameters, block.Own)),
        ];
        return sandwich.Covariance;
    }

    /// <summary>The estimates alone.</summary>
    public static FitResult WithoutErrors(FitResult result)
    {
        static Coefficient Bare(Coefficient coefficient) =>
            coefficient with
            {
                StandardError = null,
                Lower = null,
                Upper = null,
                PValue = null,
            };
        return result with { Covariance = null, Coefficients = [.. result.Coefficients.Select(Bare)] };
    }

    /// <summary>
    /// Gives a result Wald's inference from the covariance of some of its parameters, and of the extras of any strata,
    /// as the solver has them.
    /// </summary>
    public static FitResult Apply(
        FitResult result,
        Likelihood likelihood,
        double[] estimate,
        int[] parameters,
        double[][] covariance,
        StratumCovariance[]? strata = null
    )
    {
        var reported = new ReportedCovariance(likelihood, estimate, parameters, covariance, strata ?? []);
        bool Varies(int j) => reported.Covers(j) && double.IsFinite(result.Coefficients[j].Estimate);
        double Error(int j) => Math.Sqrt(reported.Between(j, j)) / likelihood.Columns[j].Scale;
        int[] varying = [.. Enumerable.Range(0, likelihood.Columns.Count).Where(Varies)];
        return result with
        {
            Coefficients = [.. result.Coefficients.Select((c, j) => Varies(j) ? Wald(c, Error(j), result.Level) : c)],
            Covariance = Rescale(likelihood, varying, reported.Between),
        };
    }

    /// <summary>
    /// The covariance of some coefficients and all extras, given that of any two reported parameters with standardised
    /// columns, the later one first. That between two strata is not asked for.
    /// </summary>
    public static Covariance Rescale(Likelihood likelihood, int[] coefficients, Func<int, int, double> between)
    {
        int columns = likelihood.Columns.Count;
        double Scale(int j) => j < columns ? likelihood.Columns[j].Scale : 1;
        double Entry(int j, int k) => between(Math.Max(j, k), Math.Min(j, k)) / (Scale(j) * Scale(k));
        double[][] Block(int[] rows, int[] others) =>
            Array.ConvertAll(rows, j => Array.ConvertAll(others, k => Entry(j, k)));
        int strata = likelihood.Extras.StratumCount();
        if (strata == 0)
        {
            int[] all = [.. coefficients, .. Enumerable.Range(columns, likelihood.Extras.Count)];
            return new(coefficients, Block(all, all));
        }

        int size = likelihood.Extras.PerStratum();
        double[][] RowsOf(int stratum)
        {
            int[] own = [.. Enumerable.Range(columns + stratum * size, size)];
            return Block(own, [.. coefficients, .. own]);
        }

        return new(coefficients, Block(coefficients, coefficients))
        {
            RowsByStratum = [.. Enumerable.Range(0, strata).Select(RowsOf)],
        };
    }
}
