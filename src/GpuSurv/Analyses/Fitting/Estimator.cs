using GpuSurv.Analyses.Resampling;
using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>Maximum likelihood for any model, with Wald's, the sandwich's or the bootstrap's inference.</summary>
internal sealed class Estimator
{
    // A fit that is worse than the one with no covariates by this share, which rounding cannot explain, is no maximum.
    private const double LikelihoodSlack = 1e-6;

    private readonly Likelihood likelihood;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly BatchRunner runner;
    private readonly ParameterLayout layout;

    // The coefficients that are not estimated, those that are, and those that even the null model has.
    private readonly int[] leftOut;
    private readonly int[] free;
    private readonly int[] alwaysFree;

    private Estimator(Likelihood likelihood, FitOptions options, Job job)
    {
        this.likelihood = likelihood;
        this.options = options;
        this.job = job;
        int[] all = [.. Enumerable.Range(0, likelihood.Columns.Count)];
        leftOut = LeftOut(likelihood, all);
        free = [.. all.Except(leftOut)];
        alwaysFree = Array.FindAll(free, j => likelihood.Columns[j].IsAlwaysFree);
        runner = new BatchRunner(job, likelihood, options);
        layout = ParameterLayout.Free(job.Workspace, likelihood, free);
    }

    /// <summary>How many coefficients the fit has beyond those of the null model.</summary>
    private int Tested => free.Length - alwaysFree.Length;

    public static FitResult Fit(Likelihood likelihood, FitOptions options, Job job) =>
        Fit(likelihood, options, job, out _);

    /// <summary>Also gives the solution as the solver has it, for work that builds on the fit.</summary>
    public static FitResult Fit(Likelihood likelihood, FitOptions options, Job job, out Solution solution) =>
        Fit(likelihood, options, job, out solution, out _);

    /// <summary>Also gives the solution with no covariates.</summary>
    public static FitResult Fit(
        Likelihood likelihood,
        FitOptions options,
        Job job,
        out Solution solution,
        out Solution empty
    )
    {
        OptionChecks.Check(options);
        SampleChecks.Check(likelihood.Population, job);
        var estimator = new Estimator(likelihood, options, job);
        (solution, empty) = estimator.Solve();
        return estimator.Describe(solution, empty);
    }

    /// <summary>
    /// Those of some unpenalised coefficients that cannot be estimated because their columns are constant or repeat
    /// others.
    /// </summary>
    public static int[] LeftOut(Likelihood likelihood, int[] coefficients)
    {
        IReadOnlyList<DesignColumn> columns = likelihood.Columns;
        int[] varying = Array.FindAll(coefficients, j => !columns[j].IsConstant && !columns[j].IsAlwaysFree);
        int rows = likelihood.Population.Count;
        if (varying.Length > 0 && varying.Length >= rows)
        {
            throw new InputException(
                $"There are {varying.Length:N0} unpenalised covariates but only {rows:N0} subjects or clusters. "
                    + "Use fewer, or select among them with a penalty."
            );
        }

        IEnumerable<int> constant = coefficients.Where(j => columns[j].IsConstant);
        return [.. constant.Concat(likelihood.Aliased(varying)).Order()];
    }

    private (Solution Full, Solution Empty) Solve()
    {
        job.Report("Fit", 0, 1);
        Solution empty = runner.Fit(ParameterLayout.Free(job.Workspace, likelihood, alwaysFree), likelihood.Start());
        Solution full = Tested == 0 ? empty : runner.Fit(layout, likelihood.StartAfter(empty, options, job));
        if (full.Converged && empty.Converged && IsNoMaximum(full, empty))
            full = full with { Ending = Ending.Stalled };
        full = likelihood.Review(runner, layout, full);
        job.Report("Fit", 1, 1);
        return (full, empty);
    }

    private bool IsNoMaximum(Solution full, Solution empty) =>
        full.LogLikelihood < empty.LogLikelihood - LikelihoodSlack * Math.Abs(empty.LogLikelihood)
        || likelihood.IsSeparated(full, empty);

    private FitResult Describe(Solution solution, Solution empty)
    {
        FitResult result = FitDescription.Of(likelihood, solution, leftOut, options, job);
        if (!solution.Converged || solution.Information is not { } information)
            return FitDescription.Finish(result, likelihood, solution, job);
        if (Inference.Covariance(likelihood, solution, job, out StratumCovariance[] strata) is { } covariance)
        {
            result = Inference.Apply(
                result,
                likelihood,
                solution.Parameters,
                information.Parameters,
                covariance,
                strata
            );
        }
        if (OverallTest(result, solution, empty) is { } test)
            result = result with { Tests = [test] };
        if (options.Bootstrap > 0)
        {
            double[] start = solution.Parameters;
            result = Bootstrap.Apply(result, likelihood, job, start, options, runner.BatchSize, replicates =>
                Refit(replicates, start)
            );
        }

        return FitDescription.Finish(result, likelihood, solution, job);
    }

    /// <summary>The test against no covariates.</summary>
    private ChiSquareTest? OverallTest(FitResult result, Solution solution, Solution empty)
    {
        if (likelihood.Population.NeedsSandwich)
            return SandwichErrors.WaldTest(result, free.Except(alwaysFree), "Wald", job);
        if (!empty.Converged || Tested == 0)
            return null;
        return Inference.ChiSquare("likelihood ratio", 2 * (solution.LogLikelihood - empty.LogLikelihood), Tested);
    }

    private IEnumerable<Solution> Refit(int[] replicates, double[] start)
    {
        var plan = new FitPlan(start) { WantsInformation = true };
        FitPlan[] plans = Array.ConvertAll(replicates, replicate => plan with { Replicate = replicate });
        return runner.Run(layout, default, plans).Select(path => path[^1]);
    }
}
