using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Refits;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>The transformation model as a screen's null model.</summary>
internal sealed class TransformationNullModel : NullModel
{
    private readonly ExtensibleTransformationModel model;
    private readonly Lazy<FitResult> fit;
    private readonly Lazy<MarkerRefits> refits;
    private readonly double[] residuals;
    private readonly double[] curvature;
    private readonly NuisanceTerms nuisance;

    /// <param name="model">The model with no marker.</param>
    /// <param name="fit">Its fit, for the report.</param>
    /// <param name="solution">The same, with the information.</param>
    /// <param name="solver">Has the jumps of that fit.</param>
    /// <param name="frequencies">By row, in the sample.</param>
    /// <param name="options">The settings of refits.</param>
    /// <param name="job">Where to compute.</param>
    private TransformationNullModel(
        ExtensibleTransformationModel model,
        Lazy<FitResult> fit,
        Solution solution,
        StepSolver solver,
        double[] frequencies,
        FitOptions options,
        Job job
    )
    {
        this.model = model;
        this.fit = fit;
        Frequencies = frequencies;
        int[] free = solution.Information!.Parameters;
        var terms = new TransformationNullTerms(model, solver, solution.Subjects);
        residuals = terms.Residuals();
        curvature = terms.Curvature();
        nuisance = terms.Nuisance(free, job.Workspace);
        Shifts = new IntervalShifts(terms.Hazards(), model.Data.Weights, model.Likelihood.Problem.Transform);
        Sandwich = options is SelectOptions ? null : model.TermsOfSandwich(free, job.Workspace);
        refits = new(() => new(model, solution, free, options with { Solver = SolverKind.Newton }, job));
    }

    public override FitResult Fit => fit.Value;

    public override int[] Rows => model.Data.Rows;

    public override double[] Frequencies { get; }

    public override bool[] HasEvent => model.Data.Population.HasEvent;

    public override ShiftModel Shifts { get; }

    public override double[][] NuisanceCovariance => nuisance.Covariance;

    public override IReadOnlyList<StratumTerms> Strata => nuisance.Strata;

    public override SandwichTerms? Sandwich { get; }

    /// <summary>For the whole data and all covariates.</summary>
    public static TransformationNullModel Of(TransformationLikelihood likelihood, FitOptions options, Job job)
    {
        FitResult result = NullFits.Fit(likelihood, options, job, out Solution solution);
        using Workspace scope = job.Workspace.Scope();
        StepSolver solver = likelihood.SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance);
        return new(new(likelihood), new(result), solution, solver, likelihood.Population.Frequencies, options, job);
    }

    /// <summary>As <see cref="ExtensibleModel.FitNull"/>.</summary>
    public static TransformationNullModel OfSample(
        ExtensibleTransformationModel model,
        SelectOptions options,
        Job job,
        FitPlan plan,
        int[] free
    )
    {
        // A likelihood starts from the jumps of its last whole fit. A copy keeps this fit from steering the others.
        using var local = new Job(job.Backend, null, job.Cancellation);
        TransformationLikelihood copy = model.Likelihood.With(model.Design, local);
        FitOptions newton = options with { Solver = SolverKind.Newton };
        var runner = new BatchRunner(local, copy, newton, plan.Fold < 0 ? 0 : options.Folds);
        Solution solution = runner.Polish(ParameterLayout.Free(local.Workspace, copy, free), default, plan);
        if (solution.Information is null)
            throw NullFits.Refusal(copy, solution);

        var batch = new Batch(local.Workspace, runner.Sampler, [plan], copy.ParameterCount, SolverKind.Newton);
        double[] weights = local.Workspace.Download(batch.Weights[0], model.Data.Count);
        StepSolver solver = copy.SolveAt(local.Workspace, [solution.Parameters], StepSolver.FineTolerance, weights);
        Lazy<FitResult> fit = new(() => FitDescription.Of(model.Likelihood, solution, [], options, job));
        return new(model, fit, solution, solver, weights, options, job);
    }

    public override double[] Residuals(int effect) => residuals;

    public override double[] Curvature(int effect, int other) => curvature;

    public override double[][] Cross(int effect) => nuisance.Cross;

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
        refits.Value.Run(markers, takesNuisanceStep: false);
}
