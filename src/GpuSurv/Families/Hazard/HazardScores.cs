using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>The rows' scores in the piecewise and Weibull models, from the kernels that the solver uses.</summary>
internal static class HazardScores
{
    /// <summary>
    /// A coefficient's score is its column times the score of the linear predictor. The loss is minus a weighted mean,
    /// so a row's score is minus its share of the loss's derivative, over its weight.
    /// </summary>
    public static RowScores? Of(HazardLikelihood likelihood, Solution solution, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        int rows = likelihood.Data.Count;
        int designRows = likelihood.Data.DesignRows.Count;
        int coefficients = likelihood.Columns.Count;
        var sampler = new Sampler(scope, likelihood.Population, seed: 0);
        var batch = new Batch(scope, sampler, [new(solution.Parameters)], likelihood.ParameterCount, SolverKind.Newton);
        var only = new FitList(scope.NewInts(1), 1);
        SingleIndexObjective objective = likelihood.CreateObjective(batch, likelihood.Design);
        scope.Upload(batch.Parameters[0], solution.Parameters);
        objective.Evaluate(only);
        if (objective.SlopesByRow(only) is not { } slopes)
            return null;

        slopes = Array.ConvertAll(slopes, likelihood.Layout.ByRow);
        double[] weights = scope.Download(batch.Weights[0], rows);
        DoubleRows product = scope.NewRows(1, likelihood.Design.RowCount);
        Information information = solution.Information!;
        double[][] partial = Array.ConvertAll(information.Parameters, ScoreOf);
        if (likelihood.Layout.StratumCount == 0)
            return new(partial);

        // A row's score by its own stratum's extra stands where that by the first stratum's would.
        double[][] byOwnExtra = [.. Enumerable.Range(coefficients, likelihood.BaselineSize).Select(ScoreOf)];
        return StrataScores.Efficient(partial, byOwnExtra, likelihood.Data.Strata, information);

        double[] ScoreOf(int parameter)
        {
            bool isExtra = parameter >= coefficients;
            double[] shares = isExtra ? slopes[1 + parameter - coefficients] : Times(Column(parameter), slopes[0]);
            shares = likelihood.Data.Segments?.Sum(shares) ?? shares;
            double[] scores = new double[rows];
            for (int row = 0; row < rows; row++)
                scores[row] = weights[row] > 0 ? -shares[row] / weights[row] : 0;
            return scores;
        }

        // A design shows a column only as the linear predictor of a unit coefficient.
        double[] Column(int coefficient)
        {
            double[] unit = new double[likelihood.ParameterCount];
            unit[coefficient] = 1;
            scope.Upload(batch.Parameters[0], unit);
            likelihood.Design.Multiply(batch, only, product);
            double[] column = scope.Download(product[0], designRows);
            for (int row = 0; row < likelihood.Offset?.Centred.Length; row++)
                column[row] -= likelihood.Offset.Centred[row];
            return column;
        }
    }

    /// <summary>As <see cref="SingleIndexObjective.SlopesByRow"/>, once the score kernel has run on the rows.</summary>
    public static double[][] Slopes<THazard>(Workspace workspace, in HazardRows<THazard> rows)
        where THazard : struct, IHazard
    {
        RowTerms terms = rows.Terms;
        workspace.Run(new HazardSlopesKernel<THazard> { Rows = rows }, terms.Items, terms.Extras * RowTerms.ChunkRows);
        double[][] slopes = workspace.Download(terms.Factors, 1 + terms.Extras, terms.RowCount);
        slopes[0] = workspace.Download(terms.Residuals[0], terms.RowCount);
        return slopes;
    }

    private static double[] Times(double[] column, double[] residuals)
    {
        for (int row = 0; row < column.Length; row++)
            column[row] *= residuals[row];
        return column;
    }
}
