using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>
/// Fits a hazard model to a sample, and keeps the terms that the solver leaves in its rows, as terms of the
/// log-likelihood.
/// </summary>
internal sealed class HazardNullTerms
{
    private readonly ExtensibleHazardModel model;
    private readonly Workspace workspace;
    private readonly Information information;

    // By row of the design. The curvature is by that row's linear predictor and a shift of all of its subject's.
    private readonly double[] residuals;
    private readonly double[] curvature;

    // By extra of the row's own stratum, and by row.
    private readonly double[][] withExtras;

    public HazardNullTerms(ExtensibleHazardModel model, FitOptions options, Job job, FitPlan plan, int[] free)
    {
        this.model = model;
        workspace = job.Workspace;
        HazardLikelihood likelihood = model.Likelihood;
        using Workspace scope = job.Workspace.Scope();
        int folds = plan.Fold < 0 ? 0 : ((SelectOptions)options).Folds;
        var sampler = new Sampler(scope, likelihood.Population, options.Seed, folds);
        plan = plan with { Tolerance = FitPlan.FineTolerance, WantsInformation = true, WantsStrata = true };
        var layout = ParameterLayout.Free(scope, likelihood, free);
        int mostSteps = options.MaxIterations ?? BatchRunner.MostNewtonSteps;
        (Batch, SingleIndexObjective, Solution) Fit(bool usesFloats)
        {
            var wave = new Batch(scope, sampler, [plan], likelihood.ParameterCount, SolverKind.Newton);
            SingleIndexObjective loss = likelihood.CreateObjective(wave, likelihood.Design);
            var solver = new NewtonSolver(wave, loss, layout, default, mostSteps, usesFloats);
            return (wave, loss, solver.Solve(_ => { }, job.Cancellation)[0][^1]);
        }

        (Batch batch, SingleIndexObjective objective, Solution) = Fit(job.Backend.UsesFloats);
        if (Solution.NeedsDoubles)
            (batch, objective, Solution) = Fit(usesFloats: false);
        information = Solution.Information ?? throw NullFits.Refusal(likelihood, Solution);

        // The solver's loss is minus a mean.
        double[] Total(double[] terms, double sign) =>
            Array.ConvertAll(terms[..model.DesignRows], term => sign * Solution.Subjects * term);
        RowDerivatives derivatives = objective.Observe(0);
        Weights = Array.ConvertAll(scope.Download(batch.Weights[0], model.Data.Count), weight =>
            Solution.Subjects * weight
        );
        residuals = Total(derivatives.Residuals, -1);
        curvature = Total(objective.ShiftCurvature(0), 1);
        withExtras = Array.ConvertAll(derivatives.Cross, terms => model.Sum(Total(terms, 1)));
        Residuals = model.Sum(residuals);
    }

    public Solution Solution { get; }

    /// <summary>By row, in the sample.</summary>
    public double[] Weights { get; }

    /// <summary>By row.</summary>
    public double[] Residuals { get; }

    private int Coefficients => model.Design.Columns.Count;

    /// <summary>The curvature by row, and the nuisance parameters, from the observed information.</summary>
    public (double[] Curvature, NuisanceTerms Nuisance) FromInformation()
    {
        double[] CrossOf(int j) =>
            j < Coefficients ? model.Sum(Product(model.Column(j, workspace), curvature)) : withExtras[j - Coefficients];
        double[][] cross = Array.ConvertAll(information.Parameters, CrossOf);
        var strata = new StratumTerms[information.Strata.Length];
        for (int stratum = 0; stratum < strata.Length; stratum++)
        {
            int[] rows = model.Data.RowsOf(stratum);
            double[][] own = Array.ConvertAll(withExtras, terms => Taken(terms, rows));
            strata[stratum] = new(rows, [own], information.Strata[stratum].Covariance);
            strata[stratum].Eliminate(0, cross, information.Strata[stratum].Slopes);
        }

        return (model.Sum(curvature), new(cross, information.Covariance(), strata));
    }

    /// <summary>
    /// The same under right truncation. There a row's curvature takes either sign, so a marker's observed information
    /// can be near zero by chance. Squared scores estimate the same variance, and cannot. Of a baseline only the level
    /// is allowed for, which can only overstate it.
    /// </summary>
    public (double[] Curvature, NuisanceTerms Nuisance) FromSquaredScores(double[] weights)
    {
        double[] squares =
        [
            .. Residuals.Zip(weights, (residual, weight) => weight > 0 ? residual * residual / weight : 0),
        ];
        double[][] columns = [.. information.Parameters.Where(j => j < Coefficients).Select(ScoreOverResidual)];
        bool hasStrata = model.Data.StratumNames is not null;
        if (!hasStrata)
            columns = [Array.ConvertAll(squares, _ => 1.0), .. columns];
        double[][] cross = Array.ConvertAll(columns, column => Product(column, squares));
        double[][] products = Array.ConvertAll(cross, a =>
            Array.ConvertAll(columns, b => Cholesky.Dot(a, b, a.Length))
        );
        if (!hasStrata)
            return (squares, NuisanceTerms.Of(cross, products));

        NuisanceTerms.OwnParameters Level(int stratum)
        {
            int[] rows = model.Data.RowsOf(stratum);
            double[] Total(double[] byRow) => [Taken(byRow, rows).Sum()];
            return new(rows, [Taken(squares, rows)], [Total(squares)], Array.ConvertAll(cross, Total));
        }

        NuisanceTerms.OwnParameters[] levels = [.. Enumerable.Range(0, model.Data.StratumCount).Select(Level)];
        return (squares, NuisanceTerms.Of(cross, products, levels));
    }

    private static double[] Product(double[] a, double[] b)
    {
        double[] product = new double[Math.Min(a.Length, b.Length)];
        for (int i = 0; i < product.Length; i++)
            product[i] = a[i] * b[i];
        return product;
    }

    private static double[] Taken(double[] byRow, int[] rows) => Array.ConvertAll(rows, row => byRow[row]);

    /// <summary>By row, a coefficient's score over the residual: just the covariate, unless that changes.</summary>
    private double[] ScoreOverResidual(int coefficient)
    {
        double[] column = model.Column(coefficient, workspace);
        if (model.SegmentRows is null)
            return column;
        double[] scores = model.Sum(Product(column, residuals));
        return [.. scores.Zip(Residuals, (score, residual) => residual == 0 ? 0 : score / residual)];
    }
}
