using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Profile;

/// <summary>
/// What the two algorithms for a profile likelihood share: the batch's step functions, and the criterion for
/// cross-validation.
/// </summary>
internal abstract class StepObjective : Objective
{
    // The jumps are solved this many times as finely as the coefficients, so that their error does not show in the
    // coefficients' gradient.
    private const double JumpPrecision = 10;

    // For folds: the step functions of their training and held-out rows together.
    private readonly StepSolver? whole;

    protected StepObjective(ProfileLikelihood likelihood, Batch batch, Design design, Func<StepSupport, double[]> start)
    {
        Likelihood = likelihood;
        Batch = batch;
        Design = design;
        Ended = new bool[batch.Count];
        Workspace workspace = batch.Workspace;
        StepProblem problem = likelihood.Problem;
        double[][] training = workspace.Download(batch.Weights, batch.Count, problem.Count);
        Solver = new(workspace, problem, training, start, likelihood.Cancellation);
        if (IsWholeFit && batch.Plans[0].Lambdas is [0])
            Solver.OnTrial = likelihood.Progress.Report;
        if (batch.Plans.All(plan => plan.Fold < 0))
            return;
        double[][] all = workspace.Download(batch.HeldOutWeights, batch.Count, problem.Count);
        for (int fit = 0; fit < all.Length; fit++)
        {
            for (int row = 0; row < problem.Count; row++)
                all[fit][row] = all[fit][row] / batch.Totals[fit] + training[fit][row];
        }

        whole = new(workspace, problem, all, likelihood.StartJumps, likelihood.Cancellation, Solver.Predictor);
    }

    protected ProfileLikelihood Likelihood { get; }

    protected Batch Batch { get; }

    protected Design Design { get; }

    protected StepSolver Solver { get; }

    /// <summary>By fit: whether it has ended a λ since it was last evaluated.</summary>
    protected bool[] Ended { get; }

    private bool IsWholeFit =>
        Batch.Plans is [{ Replicate: 0, Fold: < 0, WantsInformation: true }]
        && !OnlyEvaluates(0)
        && Design == Likelihood.Design;

    /// <summary>
    /// A step function gives some held-out intervals no probability at all. So the held-out log-likelihood is the
    /// profile of all rows less that of the training rows, at the training rows' coefficients (Verweij and van
    /// Houwelingen 1993).
    /// </summary>
    public sealed override void Conclude(ReadOnlySpan<int> fits, Span<double> status)
    {
        foreach (int fit in fits)
            Ended[fit] = true;
        int[] folds = Array.FindAll(fits.ToArray(), fit => Batch.Plans[fit].Fold >= 0);
        whole?.Solve(folds, _ => FitPlan.UsualTolerance);
        foreach (int fit in folds)
        {
            double heldOut = (Solver.Loss(fit) - whole!.Loss(fit)) * Batch.Totals[fit];
            status[fit * Status.Count + Status.HeldOut] = whole.Converged(fit) ? heldOut : double.NaN;
        }

        if (IsWholeFit && Solver.Converged(0))
            Likelihood.LastJumps = Solver.Jumps(0);
    }

    /// <summary>Whether a fit's plan accepts any point, since it wants only the derivatives at its start.</summary>
    protected bool OnlyEvaluates(int fit) => Batch.Plans[fit].Tolerance >= Penalty.Wall;

    /// <summary>Of a fit's jumps.</summary>
    protected double Tolerance(int fit) =>
        (OnlyEvaluates(fit) ? FitPlan.UsualTolerance : Batch.Plans[fit].Tolerance) / JumpPrecision;

    protected int[] Members(FitList fits)
    {
        int[] members = new int[fits.Count];
        Batch.Workspace.Download(fits.Fits, members);
        return members;
    }
}
