using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// A pooled fit's intercepts with the covariates at their means. Those of an interval or a stratum can be infinite or
/// undetermined, while the solver holds only some large or arbitrary number.
/// </summary>
internal static class InterceptEstimates
{
    /// <summary>An intercept with a larger standard error than this, on the log odds scale, has no estimate.</summary>
    public const double LargestError = 10;

    // Added to the information's diagonal, for each subject that a row stands for. The inverse is then huge for every
    // intercept that has a share in a flat direction.
    private const double Ridge = 1e-6;

    // Log odds beyond the first, where the loss has less curvature than the second, are on their way to infinity.
    private const double Far = 9;
    private const double FlatCurvature = 1e-6;

    // On an asymptote the gradient equals the curvature, and at a finite optimum it is far less than this share of it.
    private const double AsymptoteShare = 0.1;
    private const double GradientRounding = 1e-15;

    private const string Causes = "nobody or everybody progresses in the interval, or missed visits hide it";

    /// <summary>With no strata.</summary>
    public static PooledIntercept[] Of(PooledLikelihood likelihood, Solution solution, Job job)
    {
        int first = likelihood.Columns.Count;
        double[] values =
        [
            .. solution.Parameters[first..].Select((value, k) => solution.Runaways.GetValueOrDefault(first + k, value)),
        ];
        if (!likelihood.Model.VisitIntercepts || solution is not { Converged: true, Information: { } information })
            return Described(likelihood, values);

        double[][] own = Array.ConvertAll(information.Matrix[..values.Length], row => row[..values.Length]);
        int[] lost = MarkLost(values, own, information.Gradient[first..], likelihood.Population);
        if (lost.Length > 0)
        {
            string names = FitDescription.List(Array.ConvertAll(lost, k => likelihood.Extras[k].Name));
            job.Warn($"No finite estimate for {names}: {Causes}. The other coefficients are not affected.");
        }

        return Described(likelihood, values);
    }

    public static PooledIntercept[][] ByStratum(
        PooledLikelihood likelihood,
        Stratum[] strata,
        Solution solution,
        Job job
    )
    {
        int count = likelihood.Design.Intercepts.Count;
        double[][] values = [.. solution.Parameters[likelihood.Columns.Count..].Chunk(count)];
        if (solution.Converged)
        {
            (double[][][] information, double[][] gradients) = OwnTerms(likelihood, solution, strata.Length, job);
            List<Stratum> incomplete = [];
            foreach ((int number, Stratum stratum) in strata.Index())
            {
                int[] lost = MarkLost(values[number], information[number], gradients[number], likelihood.Population);

                // A stratum with no event has a warning of its own.
                if (lost.Length > 0 && stratum.Events > 0)
                    incomplete.Add(stratum);
            }

            if (incomplete.Count > 0)
            {
                job.Warn(
                    $"An intercept has no finite estimate in these strata: {StrataDescription.List(incomplete)}. "
                        + $"There {Causes}. The effects are not affected."
                );
            }
        }

        return Array.ConvertAll(values, own => Described(likelihood, own));
    }

    private static PooledIntercept[] Described(PooledLikelihood likelihood, double[] values) =>
        [.. likelihood.Design.Intercepts.Zip(values, (intercept, value) => intercept with { AtMeans = value })];

    /// <summary>
    /// By stratum: its intercepts' information given the coefficients, and the loss's gradient by them.
    /// </summary>
    private static (double[][][] Information, double[][] Gradients) OwnTerms(
        PooledLikelihood likelihood,
        Solution solution,
        int strata,
        Job job
    )
    {
        int count = likelihood.Design.Intercepts.Count;
        double[][] Zeros(int rows) => [.. Enumerable.Range(0, rows).Select(_ => new double[count])];
        double[][] gradients = Zeros(strata);
        double[][][] information = Array.ConvertAll(gradients, _ => Zeros(count));
        RowDerivatives terms = likelihood.RowTermsAt(solution, likelihood.Design.Matrix, job);
        foreach (
            (int place, PersonInterval row) in likelihood.Intervals.Rows.Index().Where(each => each.Item.Unit >= 0)
        )
        {
            int stratum = likelihood.Intervals.Strata!.Numbers[row.Unit];
            int own = likelihood.Design.InterceptOf(row);
            gradients[stratum][own] += terms.Residuals[place];
            for (int k = 0; k < count; k++)
                information[stratum][own][k] += likelihood.Population.Subjects * terms.Cross[k][place];
        }

        return (information, gradients);
    }

    /// <summary>Makes the values that have no finite estimate infinite or NaN, and gives their positions.</summary>
    /// <param name="values">Some intercepts, as the solver left them.</param>
    /// <param name="information">Theirs, given the coefficients.</param>
    /// <param name="gradient">Of the loss, by them.</param>
    /// <param name="population">Gives the scale of both.</param>
    private static int[] MarkLost(double[] values, double[][] information, double[] gradient, Population population)
    {
        double subjectsPerRow = population.Subjects / population.Count;
        double[][] ridged = Array.ConvertAll(information, double[] (row) => [.. row]);
        for (int k = 0; k < values.Length; k++)
            ridged[k][k] += Ridge * subjectsPerRow;
        var factor = new Cholesky(ridged, _ => 0);
        double[][] inverse = factor.Inverse();
        double largestVariance = LargestError * LargestError / subjectsPerRow;
        int[] lost =
        [
            .. Enumerable.Range(0, values.Length).Where(k => !factor.IsKept(k) || inverse[k][k] > largestVariance),
        ];
        foreach (int k in lost)
        {
            double curvature = information[k][k] / population.Subjects;
            double outwards = -double.CopySign(1, values[k]) * gradient[k];
            bool isInfinite =
                Math.Abs(values[k]) > Far
                && curvature < FlatCurvature
                && outwards >= AsymptoteShare * curvature - GradientRounding;
            values[k] = isInfinite ? values[k] * double.PositiveInfinity : double.NaN;
        }

        return lost;
    }
}
