using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The covariance of a solution's parameters: the inverse curvature of their profile likelihood. A parameter with no
/// curvature has no estimate. With many types this is a large share of the work, which a fit that only checks the
/// quadrature can spare.
/// </summary>
internal sealed class ProfileCovariance
{
    // With less information, a standard error is over 1,000 on the linear predictor's scale, or over 30 for a loading.
    private const double LeastCoefficientInformation = 1e-6;
    private const double LeastLoadingInformation = 1e-3;

    // A flat parameter that has moved a linear predictor further than this was running away. A nearer one could have
    // had any value.
    private const double FarPredictor = 4;

    private readonly EffectProblem problem;
    private readonly EffectStructure structure;
    private readonly EffectSolution solution;
    private readonly int[] free;
    private readonly Cholesky factor;
    private readonly double[][] inverse;

    private ProfileCovariance(EffectProblem problem, EffectSolution solution, double[][] curvature)
    {
        this.problem = problem;
        this.solution = solution;
        structure = problem.Layout.Structure;
        free = solution.Free;
        factor = new Cholesky(curvature, place => LeastInformation(free[place]));
        inverse = factor.Inverse();
    }

    /// <summary>The solution with its covariance, or else with the parameters that have no estimate.</summary>
    /// <param name="problem">The sample.</param>
    /// <param name="solution">Where the steps ended.</param>
    /// <param name="job">Can cancel, and hears of progress.</param>
    /// <param name="stage">The name for its progress; null to report none.</param>
    /// <param name="sandwich">
    /// Turns the least favourable directions and the inverse curvature into a sandwich; null for the inverse itself.
    /// </param>
    public static EffectSolution Conclude(
        EffectProblem problem,
        EffectSolution solution,
        Job job,
        string? stage,
        Func<double[][], double[][], Sandwich>? sandwich = null
    )
    {
        if (solution.Information is not { } information)
            return solution;
        void OnParameter(int done)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            job.Report(stage, done + 1, solution.Free.Length);
        }

        ProfileCurvature curvature = information.Profile(solution.Free, OnParameter);
        var profile = new ProfileCovariance(problem, solution, curvature.Matrix);
        Dictionary<int, double> runaways = profile.Runaways();
        Ending ending = runaways.Count > 0 ? Ending.Unbounded : solution.Summary.Ending;
        Solution summary = solution.Summary with { Ending = ending, Runaways = runaways };
        if (!summary.Converged)
            return solution with { Summary = summary };
        double[][] covariance = sandwich?.Invoke(curvature.Directions, profile.inverse).Covariance ?? profile.inverse;
        return solution with { Summary = summary, Covariance = profile.AmongAllParameters(covariance) };
    }

    /// <summary>A matrix over the free parameters, with zeros put in for the others.</summary>
    private double[][] AmongAllParameters(double[][] matrix)
    {
        int count = structure.ParameterCount;
        double[][] all = [.. Enumerable.Range(0, count).Select(_ => new double[count])];
        for (int a = 0; a < free.Length; a++)
        {
            for (int b = 0; b < free.Length; b++)
                all[free[a]][free[b]] = matrix[a][b];
        }

        return all;
    }

    /// <summary>As <see cref="Solution.Runaways"/>.</summary>
    private Dictionary<int, double> Runaways()
    {
        Dictionary<int, double> runaways = [];
        foreach ((int place, int parameter) in free.Index())
        {
            double value = solution.Summary.Parameters[parameter];
            if (!structure.IsHuge(parameter, value) && !IsFlat(place))
                continue;
            bool isFar = Math.Abs(value * Sensitivity(parameter)) > FarPredictor;
            runaways[Blamed(parameter)] = isFar ? value * double.PositiveInfinity : double.NaN;
        }

        return runaways;
    }

    private bool IsFlat(int place)
    {
        bool atMaximum = solution.Summary.Converged;
        double least = LeastInformation(free[place]);

        // Away from a maximum, a clearly negative pivot says only that the fit has not arrived.
        if (!factor.IsKept(place))
            return atMaximum || Math.Abs(factor.Pivots[place]) < least;

        // A pivot is the information given the earlier parameters alone, so a flat direction can slip between two
        // pivots. The variance shows it.
        return atMaximum && structure.IsCoefficient(free[place]) && inverse[place][place] * least > 1;
    }

    private double LeastInformation(int parameter)
    {
        double forUnitWeights = structure.IsCoefficient(parameter)
            ? LeastCoefficientInformation * Math.Pow(Sensitivity(parameter), 2)
            : LeastLoadingInformation;
        return problem.WeightScale * forUnitWeights;
    }

    private double Sensitivity(int parameter) =>
        structure.IsCoefficient(parameter) ? problem.Layout.Sensitivity[parameter] : 1;

    /// <summary>A loading that runs away takes its own effect's variance with it.</summary>
    private int Blamed(int parameter)
    {
        if (structure.IsCoefficient(parameter))
            return parameter;
        Loading loading = structure.LoadingAt(parameter);
        return loading.IsShared ? parameter : structure.ParameterOf(loading.Block, loading.Term, loading.Term);
    }
}
