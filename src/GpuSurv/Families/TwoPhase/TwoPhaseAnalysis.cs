namespace GpuSurv;

/// <summary>One fit or selection of the two-phase model, and the refit on more nodes that checks it.</summary>
internal sealed class TwoPhaseAnalysis
{
    private const int MostNodes = 200;

    private readonly TwoPhaseModel model;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly TwoPhaseSample sample;
    private readonly OnsetQuadrature quadrature;
    private readonly TwoPhaseLikelihood likelihood;

    public TwoPhaseAnalysis(CountData data, TwoPhaseModel model, FitOptions options, Job job)
    {
        OptionChecks.Check(options);
        if (model.Nodes is < 1 or > MostNodes)
            throw new InputException($"The number of nodes must be from 1 to {MostNodes}, not {model.Nodes}.");
        if (!Enum.IsDefined(model.Estimation))
            throw new InputException($"{model.Estimation} is not a way to estimate the two-phase model.");
        if (options is SelectOptions && model.Estimation == TwoPhaseEstimation.TwoStage)
            throw new InputException("Selection penalises both phases together, so it cannot be done in two stages.");
        this.model = model;
        this.options = options;
        this.job = job;
        sample = TwoPhaseSample.Of(data, model, job);
        quadrature = model.WholeRule is { } whole
            ? new(sample, whole, splits: false, job.Workspace)
            : Nodes(model.Nodes);
        likelihood = new(sample, quadrature);
        MemoryBudget.Require(
            likelihood.BytesPerFit,
            $"A two-phase model with {sample.Pieces.Count:N0} pieces",
            "Use fewer pieces."
        );
    }

    /// <summary>The options of a refit, which starts at the optimum and needs only to reach the next one.</summary>
    private FitOptions Refitting => options with { Solver = SolverKind.Newton, Bootstrap = 0, MaxIterations = null };

    public FitResult Fit()
    {
        bool joint = model.Estimation == TwoPhaseEstimation.Joint;
        FitResult result = joint
            ? Estimator.Fit(likelihood, options, job, out Solution solution)
            : new TwoStageEstimator(sample, quadrature, options, job).Fit(out solution);
        if (!result.Converged)
            return result;
        result = result with { Tests = [.. result.Tests, .. EqualEffects.Tests(result)] };
        if (model.WholeRule is not null)
            return result;

        (double[], double)? Refit(int nodes)
        {
            var finer = new TwoPhaseLikelihood(sample, Nodes(nodes), model.Estimation);
            var free = Enumerable
                .Range(0, result.Coefficients.Count)
                .Where(j => (joint || j >= sample.Design.Width) && !double.IsNaN(result.Coefficients[j].Estimate));
            var plan = new FitPlan(solution.Parameters) { Tolerance = 1e-7 };
            Solution refit = new BatchRunner(job, finer, Refitting).Run(
                ParameterLayout.Free(job.Workspace, finer, free),
                default,
                [plan]
            )[0][^1];
            return refit.Converged ? (finer.Reported(refit.Parameters), refit.LogLikelihood) : null;
        }

        double RateError(int piece) =>
            result.Covariance is { Coefficients.Count: var first } covariance
                ? Math.Sqrt(covariance.Matrix[first + piece][first + piece])
                : 0;
        double[] errors =
        [
            .. result.Coefficients.Select(c => c.StandardError * c.Scale ?? 0),
            .. sample.Extras.Select((_, piece) => RateError(piece)),
        ];
        var check = QuadratureCheck.Run(
            model.Nodes,
            (likelihood.Reported(solution.Parameters), result.LogLikelihood),
            errors,
            Refit
        );
        return joint && check.Matters && OnsetRunsAway()
            ? result with
            {
                Converged = false,
                Warnings = job.Warnings,
            }
            : Checked(result, check);
    }

    /// <summary>
    /// A selected model need have no standard errors, so its check measures shifts against those of complete data: one
    /// over the root of a phase's events.
    /// </summary>
    public FitResult Select()
    {
        var select = (SelectOptions)options;
        FitResult result = Selector.Select(likelihood, select, job);
        if (!result.Converged)
            return result;
        static (double[], double) Numbers(FitResult fit) =>
            ([.. fit.Coefficients.Select(c => c.Estimate)], fit.LogLikelihood);
        (double[], double)? Refit(int nodes)
        {
            var once = (SelectOptions)Refitting with { Lambdas = [result.Selection!.Lambda], Retune = false };
            using var quiet = new Job(job.Backend, cancellation: job.Cancellation);
            return
                Selector.Select(new TwoPhaseLikelihood(sample, Nodes(nodes)), once, quiet) is { Converged: true } refit
                ? Numbers(refit)
                : null;
        }

        double[] errors =
        [
            .. result.Coefficients.Select(
                (c, j) =>
                    double.IsNaN(c.Estimate)
                        ? 0
                        : 1 / (c.Scale * Math.Sqrt(j < sample.Design.Width ? result.Events : sample.LaterEvents))
            ),
        ];
        return Checked(result, QuadratureCheck.Run(model.Nodes, Numbers(result), errors, Refit));
    }

    private OnsetQuadrature Nodes(int count) =>
        new(sample, QuadratureRule.GaussLegendre(count), splits: true, job.Workspace);

    private FitResult Checked(FitResult result, QuadratureCheck check)
    {
        if (check.Warning() is { } warning)
            job.Warn(warning);
        return result with { Quadrature = check, Warnings = job.Warnings };
    }

    /// <summary>
    /// No rule resolves an infinite hazard, so an estimate that is on its way there stops where the nodes give out, and
    /// moves on with more of them. The intervals alone need no nodes, and show whether that is what happened.
    /// </summary>
    private bool OnsetRunsAway()
    {
        Solution onset = new TwoStageEstimator(sample, quadrature, Refitting, job).FitOnset();
        if (onset.Ending != Ending.Unbounded)
            return false;
        job.Warn(
            "The fit did not converge: it moves on with more quadrature nodes, "
                + $"and by the onset intervals alone {FitDescription.Reason(sample.Onset, onset)}."
        );
        return true;
    }
}
