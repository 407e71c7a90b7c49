using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Profile;

/// <summary>The profile loss. At the best jumps its gradient is that of the loss with the jumps held still.</summary>
internal sealed class ProfileObjective(ProfileLikelihood likelihood, Batch batch, Design design)
    : StepObjective(likelihood, batch, design, likelihood.StartJumps)
{
    // A Newton step from a violation v leaves about v², so far from the optimum the jumps need be no better than a
    // share of that. Beyond the roughest tolerance their error would mislead the line search.
    private const double ShareOfNextViolation = 0.01;
    private const double RoughestTolerance = 1e-4;

    // Two solves at one point give losses within this.
    private const double LossRounding = 1e-12;

    // Where the data separate, the risks grow until the running sums lose all digits. Each solve then takes its most
    // steps, and fails.
    private const int MostFailures = 4;

    private readonly double[] status = new double[batch.Count * Status.Count];

    // By fit: the failed solves at its present λ, the tolerance of its last solve (0 before the first), its least loss.
    private readonly int[] failures = new int[batch.Count];
    private readonly double[] tolerances = new double[batch.Count];
    private readonly double[] leastLosses = [.. batch.Plans.Select(_ => double.PositiveInfinity)];

    public override bool IsSettled(int fit) => tolerances[fit] <= Tolerance(fit);

    public override void Evaluate(FitList fits)
    {
        int[] members = Members(fits);
        Batch.Workspace.Download(Batch.Status.Start, status);
        foreach (int fit in members)
            tolerances[fit] = NextTolerance(fit);
        if (Likelihood.HasLooseLevel)
            ReturnToBest(members);

        Design.Multiply(Batch, fits, Solver.Predictor);
        Solver.Solve(Array.FindAll(members, fit => failures[fit] < MostFailures), fit => tolerances[fit]);
        Design.Project(Batch, fits, Solver.Residuals);
        foreach (int fit in members)
        {
            bool converged = Solver.Converged(fit);
            int earlierFailures = Ended[fit] ? 0 : failures[fit];
            failures[fit] = converged ? earlierFailures : earlierFailures + 1;
            Ended[fit] = false;
            status[fit * Status.Count + Status.Loss] = converged ? Solver.Loss(fit) : double.NaN;
        }

        Batch.Workspace.Upload(Batch.Status.Start, status);
    }

    // Rows that join a set between refreshes take the present point's curvature, since the old jumps are gone.
    public override void Curvature(in CurvatureRequest request)
    {
        bool IsPrecise(int fit) => Batch.Plans[fit].WantsInformation && (Ended[fit] || Batch.Plans[fit].Replicate == 0);
        GramProduct located = Design.Locate(Batch, request, extras: 0, factors: default);
        Solver.Hessian.Fill(Members(request.Changed), located, IsPrecise);
    }

    private double NextTolerance(int fit)
    {
        if (OnlyEvaluates(fit))
            return Tolerance(fit);
        double violation = tolerances[fit] == 0 ? 1 : status[fit * Status.Count + Status.Violation];
        double enough = Math.Min(RoughestTolerance, ShareOfNextViolation * violation * violation);
        return Math.Max(Tolerance(fit), enough);
    }

    /// <summary>
    /// A poor trial can send a loose level to infinity, where it has no gradient. So only the best jumps so far serve
    /// as a start.
    /// </summary>
    private void ReturnToBest(int[] fits)
    {
        List<int> best = [];
        foreach (int fit in fits)
        {
            if (!Solver.Converged(fit) || Solver.Loss(fit) > leastLosses[fit] + LossRounding)
            {
                Solver.Discard(fit);
                continue;
            }

            leastLosses[fit] = Solver.Loss(fit);
            best.Add(fit);
        }

        Solver.Keep([.. best]);
    }
}
