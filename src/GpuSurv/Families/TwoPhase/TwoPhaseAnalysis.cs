using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>One fit or selection of the two-phase model, and the refit on more nodes that checks it.</summary>
internal sealed class TwoPhaseAnalysis
{
    // Far more than a smooth stretch can need; more would only exhaust the memory.
    private const int MostNodes = 200;

    // Leaves a refit's error far below the shift that the check looks for.
    private const double RefitTolerance = 1e-7;

    private readonly TwoPhaseModel model;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly TwoPhaseSample sample;
    private readonly OnsetQuadrature quadrature;
    private readonly TwoPhaseLikelihood likelihood;

    public TwoPhaseAnalysis(CountData data, TwoPhaseModel model, FitOptions options, Job job)
    {
        Check(data, model, options);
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

    private bool IsJoint => model.Estimation == TwoPhaseEstimation.Joint;

    /// <summary>The options of a refit, which starts at the optimum and needs only to reach the next one.</summary>
    private FitOptions Refitting => options with { Solver = SolverKind.Newton, Bootstrap = 0, MaxIterations = null };

    public FitResult Fit()
    {
        FitResult result = IsJoint
            ? Estimator.Fit(likelihood, options, job, out Solution solution)
            : new TwoStageEstimator(sample, quadrature, options, job).Fit(out solution);
        if (!result.Converged)
            return result;
        result = result with { Tests = [.. result.Tests, .. EqualEffects.Tests(result)] };
        if (model.WholeRule is not null)
            return result;

        (double[], double) fitted = (likelihood.Reported(solution.Parameters), result.LogLikelihood);
        var check = QuadratureCheck.Run(model.Nodes, fitted, Errors(result), nodes => Refit(result, solution, nodes));
        if (IsJoint && check.Matters && OnsetRunsAway())
            return result with { Converged = false, Warnings = job.Warnings };
        return Checked(result, check);
    }

    public FitResult Select()
    {
        FitResult result = Selector.Select(likelihood, (SelectOptions)options, job);
        if (!result.Converged)
            return result;
        double lambda = result.Selection!.Lambda;
        double[] errors = [.. result.Coefficients.Select(ErrorOfCompleteData)];
        var check = QuadratureCheck.Run(model.Nodes, Numbers(result), errors, nodes => Reselect(lambda, nodes));
        return Checked(result, check);
    }

    private static void Check(CountData data, TwoPhaseModel model, FitOptions options)
    {
        OptionChecks.Check(options);
        if (model.Nodes is < 1 or > MostNodes)
            throw new InputException($"The number of nodes must be from 1 to {MostNodes}, not {model.Nodes}.");
        if (!Enum.IsDefined(model.Estimation))
            throw new InputException($"{model.Estimation} is not a way to estimate the two-phase model.");
        if (model.Estimation != TwoPhaseEstimation.TwoStage)
            return;
        if (options is SelectOptions)
            throw new InputException("Selection penalises both phases together, so it cannot be done in two stages.");
        if (data.Strata is not null)
            throw new InputException("Two-stage estimation does not work with strata. Estimate the phases jointly.");
    }

    private static (double[] Estimates, double LogLikelihood) Numbers(FitResult fit) =>
        ([.. fit.Coefficients.Select(coefficient => coefficient.Estimate)], fit.LogLikelihood);

    /// <summary>Of the reported parameters, with standardised columns; 0 for one that has none.</summary>
    private double[] Errors(FitResult fit)
    {
        List<double> errors = [.. fit.Coefficients.Select(each => each.StandardError * each.Scale ?? 0)];
        FitResult[] baselines =
            fit.Strata.Count == 0 ? [fit] : [.. fit.Strata.Select(own => StratifiedFit.Join(fit, own))];
        foreach (FitResult own in baselines)
        {
            for (int piece = 0; piece < sample.Pieces.Count; piece++)
                errors.Add(own.Covariance is { } covariance ? TwoPhaseErrors.OfLogRate(covariance, piece) : 0);
        }

        return [.. errors];
    }

    /// <summary>
    /// A selected model need have no standard errors, so its check measures shifts against those of complete data: one
    /// over the root of a phase's events.
    /// </summary>
    private double ErrorOfCompleteData(Coefficient coefficient, int j)
    {
        double events = j < sample.Design.Width ? likelihood.Population.Events : sample.LaterEvents;
        return double.IsNaN(coefficient.Estimate) ? 0 : 1 / (coefficient.Scale * Math.Sqrt(events));
    }

    /// <summary>The reported parameters and the log-likelihood on other nodes; null if that fit fails.</summary>
    private (double[], double)? Refit(FitResult fit, Solution solution, int nodes)
    {
        var finer = new TwoPhaseLikelihood(sample, Nodes(nodes), model.Estimation);

        // A first stage uses no nodes, so its coefficients stay.
        bool Moves(int j) => (IsJoint || j >= sample.Design.Width) && !double.IsNaN(fit.Coefficients[j].Estimate);
        var layout = ParameterLayout.Free(
            job.Workspace,
            finer,
            Enumerable.Range(0, fit.Coefficients.Count).Where(Moves)
        );
        var plan = new FitPlan(solution.Parameters) { Tolerance = RefitTolerance };
        Solution refit = new BatchRunner(job, finer, Refitting).Run(layout, default, [plan])[0][^1];
        return refit.Converged ? (finer.Reported(refit.Parameters), refit.LogLikelihood) : null;
    }

    private (double[], double)? Reselect(double lambda, int nodes)
    {
        var once = (SelectOptions)Refitting with { Lambdas = [lambda], Retune = false };
        using var quiet = new Job(job.Backend, cancellation: job.Cancellation);
        FitResult refit = Selector.Select(new TwoPhaseLikelihood(sample, Nodes(nodes)), once, quiet);
        return refit.Converged ? Numbers(refit) : null;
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
            "The fit did not converge: it moves on with more quadrature nodes, and by the onset intervals alone "
                + $"{FitDescription.Reason(sample.Onset, onset)}."
        );
        return true;
    }
}
