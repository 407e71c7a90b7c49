namespace GpuSurv;

/// <summary>
/// What the two algorithms for a profile likelihood share: the batch's step functions, and the criterion for
/// cross-validation.
/// </summary>
internal abstract class StepObjective : Objective
{
    private readonly StepSolver? whole;

    protected StepObjective(ProfileLikelihood likelihood, Batch batch, Design design, Func<StepSupport, double[]> start)
    {
        Likelihood = likelihood;
        Batch = batch;
        Design = design;
        Ended = new bool[batch.Count];
        int units = likelihood.Population.Count;
        double[][] weights = batch.Workspace.Download(batch.Weights, batch.Count, units);
        Solver = new(
            batch.Workspace,
            likelihood.Problem,
            Array.ConvertAll(weights, likelihood.RowWeights),
            start,
            likelihood.Cancellation
        );
        if (IsWholeFit && batch.Plans[0].Lambdas is [0])
            Solver.OnTrial = likelihood.Progress.Report;
        if (batch.Plans.All(plan => plan.Fold < 0))
            return;
        double[][] all = batch.Workspace.Download(batch.HeldOutWeights, batch.Count, units);
        for (int fit = 0; fit < all.Length; fit++)
        {
            all[fit] = likelihood.RowWeights([
                .. all[fit].Zip(weights[fit], (held, kept) => held / batch.Totals[fit] + kept),
            ]);
        }
        whole = new(
            batch.Workspace,
            likelihood.Problem,
            all,
            likelihood.StartJumps,
            likelihood.Cancellation,
            Solver.Predictor
        );
    }

    protected ProfileLikelihood Likelihood { get; }

    protected Batch Batch { get; }

    protected Design Design { get; }

    protected StepSolver Solver { get; }

    /// <summary>By fit: whether it has ended a λ since it was last evaluated.</summary>
    protected bool[] Ended { get; }

    private bool IsWholeFit =>
        Batch.Plans is [{ Replicate: 0, Fold: < 0, WantsInformation: true }] && Design == Likelihood.Design;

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
            status[fit * Status.Count + Status.HeldOut] = whole!.Converged(fit)
                ? (Solver.Loss(fit) - whole.Loss(fit)) * Batch.Totals[fit]
                : double.NaN;
        }
        if (IsWholeFit && Solver.Converged(0))
            Likelihood.Remember(Solver.Jumps(0));
    }

    /// <summary>Tight enough that the jumps' error does not show in the coefficients' gradient.</summary>
    protected double Tolerance(int fit) => Batch.Plans[fit].Tolerance / 10;

    protected int[] Members(FitList fits)
    {
        int[] members = new int[fits.Count];
        Batch.Workspace.Download(fits.Fits, members);
        return members;
    }
}

/// <summary>The profile loss. At the best jumps its gradient is that of the loss with the jumps held still.</summary>
internal sealed class ProfileObjective(ProfileLikelihood likelihood, Batch batch, Design design)
    : StepObjective(likelihood, batch, design, likelihood.StartJumps)
{
    private const double RoughestTolerance = 1e-4;
    private const double LossRounding = 1e-12;

    // Where the data separate, the risks grow until the running sums lose all digits. Each solve then takes its most
    // steps, and fails.
    private const int MostFailures = 4;

    private readonly int[] failures = new int[batch.Count];
    private readonly double[] status = new double[batch.Count * Status.Count];
    private readonly double[] tolerances = new double[batch.Count];
    private readonly double[] leastLosses = [.. batch.Plans.Select(_ => double.PositiveInfinity)];

    public override bool IsSettled(int fit) => tolerances[fit] <= Tolerance(fit);

    public override void Evaluate(FitList fits)
    {
        int[] members = Members(fits);
        Batch.Workspace.Download(Batch.Status.Start, status);

        // A Newton step from a violation v leaves about v², so far from the optimum the jumps need be no better than a
        // share of that.
        foreach (int fit in members)
        {
            double violation = tolerances[fit] == 0 ? 1 : status[fit * Status.Count + Status.Violation];
            tolerances[fit] = Math.Max(Tolerance(fit), Math.Min(RoughestTolerance, 0.01 * violation * violation));
        }

        foreach (int fit in Likelihood.HasLooseLevel ? members : [])
            ReturnToBest(fit);
        Design.Multiply(Batch, fits, Solver.Predictor);
        Solver.Solve(Array.FindAll(members, fit => failures[fit] < MostFailures), fit => tolerances[fit]);
        Design.Project(Batch, fits, Solver.Residuals);
        foreach (int fit in members)
        {
            failures[fit] = (Ended[fit] ? 0 : failures[fit]) + (Solver.Converged(fit) ? 0 : 1);
            status[fit * Status.Count + Status.Loss] = Solver.Converged(fit) ? Solver.Loss(fit) : double.NaN;
            Ended[fit] = false;
        }

        Batch.Workspace.Upload(Batch.Status.Start, status);
    }

    // Rows that join a set between refreshes take the present point's curvature, since the old jumps are gone.
    public override void Curvature(in CurvatureRequest request)
    {
        bool Precise(int fit) => Batch.Plans[fit].WantsInformation && (Ended[fit] || Batch.Plans[fit].Replicate == 0);
        Solver.Hessian.Fill(Members(request.Changed), Design.Locate(Batch, request, extras: 0, default), Precise);
    }

    /// <summary>
    /// A poor trial can send a loose level to infinity, where it has no gradient. So only the best jumps so far serve
    /// as a start.
    /// </summary>
    private void ReturnToBest(int fit)
    {
        if (!Solver.Converged(fit) || Solver.Loss(fit) > leastLosses[fit] + LossRounding)
        {
            Solver.Discard(fit);
            return;
        }

        leastLosses[fit] = Solver.Loss(fit);
        Solver.Keep(fit);
    }
}

/// <summary>
/// The EM algorithm of Zeng, Mao and Lin (2016). An anchor is the closed-form M-step for the jumps and the next E-step.
/// EM only approaches a jump of zero, so once the coefficients have settled, or it has crawled too long, Newton steps
/// finish the jumps.
/// </summary>
internal sealed class StepEmObjective(ProfileLikelihood likelihood, Batch batch, Design design)
    : StepObjective(likelihood, batch, design, support => support.Start(everywhere: true))
{
    private const int MostPlainSteps = 2000;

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
        Design.Multiply(Batch, fits, Solver.Predictor);
        Solver.Solve(members, fit => ++steps[fit] > MostPlainSteps ? Tolerance(fit) : 0);

        // EM leaves many jumps tiny, and a Newton step that may not drop them all at once can crawl from one to the
        // next.
        Solver.SolveAfresh(
            Array.FindAll(members, fit => steps[fit] > MostPlainSteps && !Solver.Converged(fit)),
            Tolerance
        );
        foreach (int fit in members)
            losses[fit] = steps[fit] <= MostPlainSteps || Solver.Converged(fit) ? Solver.Loss(fit) : double.NaN;
        Batch.Workspace.Upload(anchorLosses, losses);
        Solver.ExpectEvents(members, events);
    }

    public override bool IsSettled(int fit)
    {
        bool settled = steps[fit] > MostPlainSteps;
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
            AnchorPredictor = Solver.Predictor,
            AnchorResiduals = Solver.Residuals,
            Events = events,
            Predictor = predictor,
            Residuals = residuals,
            Curvature = curvature,
            AnchorLosses = anchorLosses,
            Status = Batch.Status,
        };
        Batch.Workspace.Run(kernel, fits.Count, 60L * Design.RowCount);
        Design.Project(Batch, fits, residuals);
    }

    public override void Curvature(in CurvatureRequest request) => Design.Gram(Batch, request, 0, curvature);
}
