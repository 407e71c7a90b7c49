using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>Turns a random-effects solution into coefficients and variances, with Wald's inference.</summary>
internal static class EffectInference
{
    // With fewer clusters, a variance is too poorly known for normal theory.
    private const int FewClusters = 20;

    /// <summary>The standard error of each reported parameter.</summary>
    public static double[] Errors(EffectStructure structure, EffectSolution solution) =>
        Errors(ReportedCovariance(structure, solution));

    public static FitResult Describe(
        EffectData data,
        EffectStructure structure,
        EffectSolution solution,
        int[] aliased,
        FitOptions options,
        Job job
    )
    {
        Solution summary = solution.Summary;
        string[] extras = Array.ConvertAll(structure.Loadings, each => $"the variance of {structure.NameOf(each)}");
        // A covariate that is constant within strata may have a random slope, but it has no coefficient.
        DesignColumn[] columns = Array.ConvertAll(structure.Columns, column =>
            column with
            {
                IsConstant = column.IsConstant || column.VariesBetweenStrata,
            }
        );
        var result = new FitResult
        {
            Model = data.Kind.Name,
            Backend = job.Backend.Name,
            Placement = job.Backend.Placement,
            Converged = summary.Converged,
            Subjects = data.Subjects,
            Events = data.Events,
            LogLikelihood = summary.LogLikelihood,
            Coefficients = FitDescription.Coefficients(columns, extras, summary, aliased, job),
            Variances = [.. Variances(structure, summary)],
            Factors = data.Factors,
            Level = options.Level,
            Seed = options.Seed,
            Offset = data.Offset,
            Strata = data.Strata,
            Sandwich = SandwichErrors.Summary(data.Population),
        };
        if (!summary.Converged)
            return result;
        WarnOfBoundaries(structure, summary.Parameters, result.Variances, job);
        if (data.Sample.Clusters.Length < FewClusters)
        {
            job.Warn(
                $"With only {data.Sample.Clusters.Length} independent {data.Kind.Unit}s, "
                    + "the variances tend to be too small and the intervals too narrow."
            );
        }

        return WithWald(result, structure, ReportedCovariance(structure, solution), aliased);
    }

    private static double[] Errors(double[][] covariance) =>
        [.. covariance.Select((row, j) => Math.Sqrt(Math.Max(0, row[j])))];

    /// <summary>The estimates alone.</summary>
    private static IEnumerable<VarianceComponent> Variances(EffectStructure structure, Solution solution)
    {
        double[] values = structure.Reported(solution.Parameters);
        for (int j = structure.Columns.Length; j < values.Length; j++)
        {
            var variance = new VarianceComponent(structure.NameOf(structure.LoadingAt(j)), values[j]);
            if (solution.Runaways.TryGetValue(j, out double limit))
            {
                string note = double.IsNaN(limit) ? "not determined by the data" : "infinite";
                variance = variance with { Estimate = Math.Abs(limit), Note = note };
            }

            yield return variance;
        }
    }

    private static FitResult WithWald(FitResult result, EffectStructure structure, double[][] covariance, int[] aliased)
    {
        int count = structure.Columns.Length;
        double[] errors = Errors(covariance);
        Coefficient CoefficientWithError(Coefficient coefficient, int j) =>
            double.IsNaN(coefficient.Estimate) ? coefficient : Inference.Wald(coefficient, errors[j], result.Level);
        VarianceComponent VarianceWithError(VarianceComponent variance, int at) =>
            Wald(variance, structure.Loadings[at].IsDiagonal, errors[count + at], result.Level);
        int[] kept = [.. Enumerable.Range(0, count).Except(aliased)];
        return result with
        {
            Coefficients = [.. result.Coefficients.Select(CoefficientWithError)],
            Variances = [.. result.Variances.Select(VarianceWithError)],
            Covariance = new(kept, Array.ConvertAll(kept, j => Array.ConvertAll(kept, k => covariance[j][k]))),
        };
    }

    /// <summary>A variance's interval is on the log scale, and a covariance's on its own.</summary>
    private static VarianceComponent Wald(VarianceComponent component, bool isVariance, double error, double level)
    {
        double value = component.Estimate;
        if (value == 0)
            return new(component.Name, 0) { Note = "at zero" };
        double halfWidth = Inference.CriticalValue(level) * error;
        return component with
        {
            StandardError = error,
            Lower = isVariance ? value * Math.Exp(-halfWidth / value) : value - halfWidth,
            Upper = isVariance ? value * Math.Exp(halfWidth / value) : value + halfWidth,
        };
    }

    /// <summary>
    /// A zero on a factor's diagonal is a variance of zero, or else an effect that the others determine.
    /// </summary>
    private static void WarnOfBoundaries(
        EffectStructure structure,
        double[] parameters,
        IReadOnlyList<VarianceComponent> variances,
        Job job
    )
    {
        foreach ((int at, Loading loading) in structure.Loadings.Index())
        {
            if (!loading.IsDiagonal || parameters[structure.Columns.Length + at] != 0)
                continue;
            if (variances[at].Estimate == 0)
            {
                job.Warn(
                    $"The variance of {variances[at].Name} is estimated at zero: the data show no such variation. "
                        + "The other estimates are those of the model without it."
                );
                continue;
            }

            string which = structure.Nested ? $" of type '{structure.Types[loading.Block]}'" : "";
            job.Warn(
                $"The random effects{which} are perfectly correlated. Their covariance matrix is on the boundary, "
                    + "where its intervals are unreliable; consider fewer random slopes."
            );
        }
    }

    /// <summary>
    /// By the delta method: J·V·J', where J has the reported parameters' derivatives by the solver's.
    /// </summary>
    private static double[][] ReportedCovariance(EffectStructure structure, EffectSolution solution)
    {
        double[] parameters = solution.Summary.Parameters;
        int[] all = [.. Enumerable.Range(0, parameters.Length)];
        double[][] slopes = Array.ConvertAll(all, j => ReportedSlopes(structure, parameters, j));

        // A reported parameter depends on only a few of the solver's.
        int[][] sources = Array.ConvertAll(all, reported => Array.FindAll(all, j => slopes[j][reported] != 0));
        double Combine(double[] row, int reported) => sources[reported].Sum(j => row[j] * slopes[j][reported]);
        double[][] JacobianTimesTranspose(double[][] matrix) =>
            Array.ConvertAll(all, reported => Array.ConvertAll(matrix, row => Combine(row, reported)));
        return JacobianTimesTranspose(JacobianTimesTranspose(solution.Covariance!));
    }

    /// <summary>
    /// The derivatives by one parameter. The reported parameters are at most quadratic in it, so a central difference
    /// is exact at any width.
    /// </summary>
    private static double[] ReportedSlopes(EffectStructure structure, double[] parameters, int parameter)
    {
        double[] Moved(double by)
        {
            double[] moved = [.. parameters];
            moved[parameter] += by;
            return structure.Reported(moved);
        }

        return [.. Moved(0.5).Zip(Moved(-0.5), (up, down) => up - down)];
    }
}
