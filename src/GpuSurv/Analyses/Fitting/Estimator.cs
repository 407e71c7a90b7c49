namespace GpuSurv;

/// <summary>Maximum likelihood for any model, with Wald's or the bootstrap's inference.</summary>
internal static class Estimator
{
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
        int[] all = [.. Enumerable.Range(0, likelihood.Columns.Count)];
        int[] leftOut = LeftOut(likelihood, all),
            free = [.. all.Except(leftOut)],
            always = Array.FindAll(free, j => likelihood.Columns[j].IsAlwaysFree);
        var runner = new BatchRunner(job, likelihood, options);
        var layout = ParameterLayout.Free(job.Workspace, likelihood, free);
        job.Report("Fit", 0, 1);
        empty = runner.Fit(ParameterLayout.Free(job.Workspace, likelihood, always), likelihood.Start());
        solution =
            free.Length == always.Length ? empty : runner.Fit(layout, likelihood.StartAfter(empty, options, job));
        if (
            solution.Converged
            && empty.Converged
            && solution.LogLikelihood < empty.LogLikelihood - 1e-6 * Math.Abs(empty.LogLikelihood)
        )
            solution = solution with { Ending = Ending.Stalled };
        if (solution.Converged && empty.Converged && likelihood.IsSeparated(solution, empty))
            solution = solution with { Ending = Ending.Stalled };
        solution = likelihood.Review(runner, layout, solution);
        job.Report("Fit", 1, 1);

        FitResult result = FitDescription.Of(likelihood, solution, leftOut, options, job);
        if (solution.Converged && solution.Information is { } information)
        {
            result = Inference.Apply(
                result,
                likelihood,
                solution.Parameters,
                information.Parameters,
                information.Covariance()
            );
            if (empty.Converged && free.Length > always.Length)
                result = result with
                {
                    Tests =
                    [
                        Inference.ChiSquare(
                            "likelihood ratio",
                            2 * (solution.LogLikelihood - empty.LogLikelihood),
                            free.Length - always.Length
                        ),
                    ],
                };
            double[] start = solution.Parameters;
            IEnumerable<Solution> Refit(int[] replicates) =>
                runner
                    .Run(
                        layout,
                        default,
                        [.. replicates.Select(r => new FitPlan(start) { Replicate = r, WantsInformation = true })]
                    )
                    .Select(path => path[^1]);
            if (options.Bootstrap > 0)
                result = Bootstrap.Apply(result, likelihood, job, start, options, runner.BatchSize, Refit);
        }

        return FitDescription.Finish(result, likelihood, solution, job);
    }

    /// <summary>
    /// Those of some unpenalised coefficients that cannot be estimated because their columns are constant or repeat
    /// others.
    /// </summary>
    public static int[] LeftOut(Likelihood likelihood, int[] coefficients)
    {
        int[] varying = Array.FindAll(coefficients, j =>
            !likelihood.Columns[j].IsConstant && !likelihood.Columns[j].IsAlwaysFree
        );
        if (varying.Length > 0 && varying.Length >= likelihood.Population.Count)
        {
            throw new InputException(
                $"There are {varying.Length:N0} unpenalised covariates but only {likelihood.Population.Count:N0} subjects or clusters. Use fewer, or select among them with a penalty."
            );
        }

        return
        [
            .. coefficients.Where(j => likelihood.Columns[j].IsConstant).Concat(likelihood.Aliased(varying)).Order(),
        ];
    }
}
