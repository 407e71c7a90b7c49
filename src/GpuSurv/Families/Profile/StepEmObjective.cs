using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;

namespace GpuSurv.Families.Profile;

/// <summary>
/// The EM algorithm of Zeng, Mao and Lin (2016). An anchor is the closed-form M-step for the jumps and the next E-step.
/// EM only approaches a jump of zero, so once the coefficients have settled, or it has crawled too long, Newton steps
/// finish the jumps.
/// </summary>
internal sealed class StepEmObjective(ProfileLikelihood likelihood, Batch batch, Design design)
    : StepObjective(likelihood, batch, design, support => support.Start(everywhere: true))
{
    // A tenth of the steps that the solver allows the EM algorithm.
    private const int MostPlainSteps = 2000;

    // The rough multiply-adds of a segment's term of the Q function.
    private const long CostPerSegment = 60;

    // By fit.
    private readonly int[] steps = new int[batch.Count];
    private readonly double[] losses = new double[batch.Count];
    private readonly Doubles anchorLosses = batch.Workspace.NewDoubles(batch.Count);
    private readonly DoubleRows events = batch.Workspace.NewRows(batch.Count, design.RowCount);
    private readonly DoubleRows predictor = batch.Workspace.NewRows(batch.Count, design.RowCount);
    private readonly DoubleRows residuals = batch.Workspace.NewRows(batch.Count, design.RowCount);
    private readonly DoubleRows curvature = batch.Workspace.NewRows(batch.Count, design.RowCount);

    public override bool IsSurrogate => true;

    public override void Anchor(FitList fits)
    {
        int[] members = Members(fits);
        foreach (int fit in members)
            steps[fit]++;
        Design.Multiply(Batch, fits, Solver.Predictor);
        Solver.Solve(members, fit => IsFinishing(fit) ? Tolerance(fit) : StepControl.OneEmStep);

        // EM leaves many jumps tiny, and a Newton step that may not drop them all at once can crawl from one to the
        // next.
        Solver.SolveAfresh(Array.FindAll(members, HasFailed), Tolerance);
        foreach (int fit in members)
            losses[fit] = HasFailed(fit) ? double.NaN : Solver.Loss(fit);
        Batch.Workspace.Upload(anchorLosses, losses);
        Solver.ExpectEvents(members, events);
    }

    /// <summary>Coefficients that settle under plain steps must settle again under finished jumps.</summary>
    public override bool IsSettled(int fit)
    {
        bool settled = IsFinishing(fit);
        steps[fit] = settled ? 0 : MostPlainSteps;
        return settled;
    }

    public override void Evaluate(FitList fits)
    {
        Design.Multiply(Batch, fits, predictor);
        var kernel = new StepPoissonKernel
        {
            Fits = fits,
            RowCount = Design.RowCount,
            AnchorLosses = anchorLosses,
            AnchorPredictor = Solver.Predictor,
            AnchorResiduals = Solver.Residuals,
            Events = events,
            Predictor = predictor,
            Residuals = residuals,
            Curvature = curvature,
            Status = Batch.Status,
        };
        Batch.Workspace.Run(kernel, fits.Count, CostPerSegment * Design.RowCount);
        Design.Project(Batch, fits, residuals);
    }

    public override void Curvature(in CurvatureRequest request) => Design.Gram(Batch, request, 0, curvature);

    private bool IsFinishing(int fit) => steps[fit] > MostPlainSteps;

    private bool HasFailed(int fit) => IsFinishing(fit) && !Solver.Converged(fit);
}
