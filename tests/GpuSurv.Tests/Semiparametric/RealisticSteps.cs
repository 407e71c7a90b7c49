using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Families.Profile;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>How a model with a free baseline ended on one cohort.</summary>
internal enum StepOutcome
{
    Maximum,

    /// <summary>A maximum, though another start finds one that is higher by less than any test could tell.</summary>
    CloseSecond,
    NoFiniteOptimum,
    Failed,
    Wrong,
}

/// <summary>
/// Fits the models with a free baseline to realistic cohorts, and has <see cref="StepOracle"/> judge the fits.
/// </summary>
internal static class RealisticSteps
{
    private const double RunawayPredictor = 10;

    // In log-likelihood: what a third of a standard error costs.
    private const double SlightGain = 0.05;

    /// <param name="model">ph, po, marginal or curve.</param>
    /// <param name="seed">Chooses the scenario.</param>
    public static RealisticCohort Draw(string model, int seed)
    {
        RealisticScenario scenario = RealisticScenario.Any(seed) with { Transform = model == "po" ? 1 : 0 };
        return (
            model switch
            {
                "marginal" => scenario with
                {
                    Types = 1 + seed % 2,
                    ClusterSize = 1 + seed % 3,
                    ClusterCorrelation = 0.4,
                    Weights = seed % 5 < 2 ? RealisticWeights.Sampling : RealisticWeights.None,
                },
                "curve" => scenario with { Weights = (RealisticWeights)(seed % 3) },
                _ => scenario,
            }
        ).Draw();
    }

    public static (StepOutcome Outcome, string? Detail) Judge(string model, Cohort cohort)
    {
        using var job = new Job(new CpuBackend(1));
        cohort = model == "curve" ? cohort with { Covariates = [], Factors = [] } : cohort;
        var data = IntervalData.From(cohort, job, clustered: true);
        var transform = model == "po" ? Transform.ProportionalOdds : Transform.ProportionalHazards;
        var likelihood = (ProfileLikelihood)(
            model == "marginal"
                ? new MarginalModel().Family.Bind(data.Cohort, job)!
                : new TransformationLikelihood(data, transform, new TransformationModel().Variance, job)
        );
        FitResult fit = Estimator.Fit(likelihood, new(), job, out Solution solution);
        if (model == "curve" && Survival.Curve(cohort, new() { Threads = 1 }).Curves[0] is var curve)
            fit = fit with { Converged = curve.Converged, LogLikelihood = curve.LogLikelihood };
        if (!fit.Converged && model == "curve")
            return (StepOutcome.Failed, "the curve did not converge");
        if (!fit.Converged)
            return (
                HasFiniteOptimum(likelihood, solution, job) ? StepOutcome.Failed : StepOutcome.NoFiniteOptimum,
                string.Join(" ", fit.Warnings)
            );

        // A saved baseline ends at its first infinite jump, so the jumps come from the solver.
        double[] jumps = likelihood.SolveAt(job.Workspace, [solution.Parameters], StepSolver.FineTolerance).Jumps(0);
        StepOracle[] oracles =
        [
            .. likelihood
                .Problem.ByStratum.Select(rows => rows.Grid)
                .Select(
                    (grid, type) =>
                        new StepOracle(
                            cohort.Take(
                                Enumerable
                                    .Range(0, cohort.Count)
                                    .Where(row => cohort.EventTypes is not { } types || types[row] == $"type{type + 1}")
                            ),
                            model == "po",
                            [.. fit.Coefficients.Skip(type * cohort.Covariates.Count).Take(cohort.Covariates.Count)],
                            Enumerable
                                .Range(0, grid.Count)
                                .ToDictionary(k => grid.Rights[k], k => jumps[likelihood.Problem.Offsets[type] + 1 + k])
                        )
                ),
        ];
        double logLikelihood = oracles.Sum(oracle => oracle.LogLikelihood);
        if (!(Math.Abs(logLikelihood - fit.LogLikelihood) < 1e-7 * (1 + Math.Abs(logLikelihood))))
            return (StepOutcome.Wrong, $"the log-likelihood is {logLikelihood}, not {fit.LogLikelihood}");
        if (oracles.Select(oracle => oracle.Fault()).FirstOrDefault(fault => fault is not null) is { } fault)
            return (StepOutcome.Wrong, fault);
        if (!fit.Coefficients.All(c => c.StandardError > 0 || c.Note is not null))
            return (StepOutcome.Failed, "no standard errors");
        if (model == "curve" || FromTheTruth(likelihood, job) is not { Converged: true } other)
            return (StepOutcome.Maximum, null);
        double gain =
            (other.LogLikelihood - solution.LogLikelihood)
            * likelihood.Weights.Sum()
            / likelihood.Weights.Sum(w => w * w);
        if (gain < SlightGain)
            return (gain < 1e-6 ? StepOutcome.Maximum : StepOutcome.CloseSecond, null);
        bool warned = fit.Warnings.Any(warning => warning.Contains("several maxima", StringComparison.Ordinal));
        return (warned ? StepOutcome.Failed : StepOutcome.Wrong, $"another maximum is higher by {gain}");
    }

    /// <summary>
    /// Of a fit that did not converge. There is taken to be no finite optimum only if the likelihood is level along an
    /// estimate that is called infinite, or the fit went to hazard ratios that no cohort could estimate; and a fit from
    /// the true effects finds no maximum as high as the likelihood there.
    /// </summary>
    private static bool HasFiniteOptimum(ProfileLikelihood likelihood, Solution solution, Job job)
    {
        double widest = likelihood
            .Columns.Select((column, j) => Math.Abs(solution.Parameters[j]) * column.Sensitivity)
            .Max();
        double[] further =
        [
            .. solution.Parameters.Select((value, j) => solution.Runaways.ContainsKey(j) ? 1.5 * value : value),
        ];
        bool runsOff =
            widest > RunawayPredictor
            || (
                solution.Ending == Ending.Unbounded
                && -likelihood.SolveAt(job.Workspace, [further], 1e-8).Loss(0) * solution.Subjects
                    > solution.LogLikelihood - 1e-4
            );
        return !runsOff
            || (
                FromTheTruth(likelihood, job) is { Converged: true } other
                && !(other.LogLikelihood < solution.LogLikelihood)
            );
    }

    private static Solution FromTheTruth(ProfileLikelihood likelihood, Job job)
    {
        int[] all = [.. Enumerable.Range(0, likelihood.Columns.Count)],
            free = [.. all.Except(Estimator.LeftOut(likelihood, all))];
        double[] start = new double[all.Length];
        foreach (int j in free)
            start[j] = RealisticCohorts.Effects[j % RealisticCohorts.Effects.Count] * likelihood.Columns[j].Scale;
        likelihood.LastJumps = null;
        return new BatchRunner(job, likelihood, new()).Fit(
            ParameterLayout.Free(job.Workspace, likelihood, free),
            start
        );
    }
}
