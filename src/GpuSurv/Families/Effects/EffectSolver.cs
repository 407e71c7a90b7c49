using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Maximises the likelihood over the parameters and the baselines' jumps together, by Newton steps on a support that
/// changes. A step's gain is the gradient times the step: about the squared distance from the maximum, in standard
/// errors.
/// </summary>
/// <param name="problem">The sample.</param>
/// <param name="integrator">Its quadrature.</param>
/// <param name="mostSteps">When to give up.</param>
/// <param name="job">Can cancel, and hears of progress.</param>
/// <param name="stage">The name for its progress; null to report none.</param>
internal sealed class EffectSolver(EffectProblem problem, Integrator integrator, int mostSteps, Job job, string? stage)
{
    // The gain at which to stop: 0.00003 standard errors from the maximum.
    private const double Tolerance = 1e-9;

    // As a share of the log-likelihood: a gain that is lost in its last digit, and a fall that may be rounding error.
    private const double GainLostInRounding = 1e-17;
    private const double FallWithinRounding = 1e-12;

    // Armijo's rule: a step must rise by this share of what the gradient promises.
    private const double SufficientRise = 1e-4;

    // Moving the nodes changes the quadrature's error, which would hide a smaller gain than this.
    private const double GainWorthAdapting = 1e-5;

    // After this many steps that only fixed nodes allowed, the nodes stay fixed. The likelihood is then one smooth
    // function, on which the steps must converge.
    private const int MostSetbacks = 20;

    // Near the maximum a failed trial means that the nodes' moves hide the gain, so give up early and fix them. With
    // fixed nodes a short enough step must rise, so go on to about 1/100,000 of the first.
    private const int AdaptiveTrialsNearMaximum = 3;
    private const int AdaptiveTrialsFarFromMaximum = 8;
    private const int FixedNodeTrials = 12;

    // A full step that fails is mostly just a little too long, so the first cut is mild.
    private const double FirstCut = 1.5;
    private const double LaterCut = 3;

    // In floats, a cluster's log-likelihood errs by about this share of itself, and the errors add up as if at random.
    private const double FloatRounding = 3e-7;

    // Floats take no more steps than this, and none after one whose gain is so small that the next should end the fit.
    private const int MostFloatSteps = 30;
    private const double LastGainInFloats = 1e-5;

    // Progress counts steps. Their total is not known, so it is the usual one until a fit needs more.
    private const int UsualSteps = 15;
    private const int StepsToFinish = 3;

    private readonly EffectStructure structure = problem.Layout.Structure;
    private readonly JumpScore score = new(integrator);
    private WithinGroupDamping withinGroups = new();
    private BoundedStep stepper = new();
    private EffectPoint point = new([], []);
    private bool[] free = [];
    private double logLikelihood;
    private double[] jumpGradient = [];
    private int setbacks;
    private double lastGain;
    private bool beganInFloats;

    private bool InFloats => integrator.Precision == Precision.Floats;

    /// <summary>
    /// Where the steps end, which is always decided in doubles. Only <see cref="ProfileCovariance"/> tells whether that
    /// is a proper maximum.
    /// </summary>
    /// <param name="start">No diagonal loading may be zero.</param>
    /// <param name="fixedCoefficients">Those that keep their starting values.</param>
    public EffectSolution Solve(EffectPoint start, IReadOnlyCollection<int> fixedCoefficients)
    {
        EffectSolution solution = Solve(start, fixedCoefficients, integrator.MayUseFloats);
        if (!solution.Summary.NeedsDoubles)
            return solution;
        stepper = new();
        withinGroups = new();
        integrator.ResetNodes();
        return Solve(start, fixedCoefficients, usesFloats: false);
    }

    private EffectSolution Solve(EffectPoint start, IReadOnlyCollection<int> fixedCoefficients, bool usesFloats)
    {
        free = [.. Enumerable.Range(0, structure.ParameterCount).Select(j => !fixedCoefficients.Contains(j))];
        point = start;
        setbacks = 0;
        beganInFloats = usesFloats;
        int firstStep = usesFloats ? ApproachInFloats() : 0;

        // Nodes that floats have put in place stay there.
        Evaluate(adapt: firstStep == 0);
        if (!double.IsFinite(logLikelihood))
            return Stop(Ending.NotFinite, firstStep, null);
        for (int step = firstStep; ; step++)
        {
            EffectInformation information = Information(step);
            if (Step(information, mayMove: step < mostSteps) is { } ending)
                return Stop(ending, step, information);
        }
    }

    private static IEnumerable<double> StepLengths(double first)
    {
        yield return first;
        for (double length = first / FirstCut; ; length /= LaterCut)
            yield return length;
    }

    /// <summary>Takes the steps that floats can, and returns their number.</summary>
    private int ApproachInFloats()
    {
        integrator.Precision = Precision.Floats;
        Evaluate(adapt: true);
        int steps = 0;
        lastGain = double.PositiveInfinity;
        Ending? ending = double.IsFinite(logLikelihood) ? null : Ending.NotFinite;
        int most = Math.Min(mostSteps, MostFloatSteps);
        while (ending is null && steps < most && lastGain > LastGainInFloats * problem.WeightScale)
        {
            ending = Step(Information(steps), mayMove: true);
            steps += ending is null ? 1 : 0;
        }

        integrator.Precision = Precision.Doubles;
        if (ending is null or Ending.Converged)
            return steps;

        // What went wrong may be the floats' fault, so doubles keep only the point.
        stepper = new();
        setbacks = 0;
        integrator.ResetNodes();
        if (steps > 0)
            Evaluate(adapt: true);
        return steps;
    }

    private EffectInformation Information(int step)
    {
        job.Report(stage, step, Math.Max(UsualSteps, step + StepsToFinish));
        var support = new JumpSupport(problem.Layout.Grid, point.Jumps, jumpGradient, problem.Exact);
        return LouisInformation.At(integrator, support);
    }

    /// <summary>Takes one Newton step, or says why the fit ends here.</summary>
    private Ending? Step(EffectInformation information, bool mayMove)
    {
        if (Enumerable.Range(0, free.Length).Any(j => structure.IsHuge(j, point.Parameters[j])))
            return Ending.Unbounded;
        if (Direction(information) is not { } direction)
            return Ending.Stalled;

        double gain =
            Cholesky.Dot(direction.Parameters, information.Gradient[information.Groups..], free.Length)
            + Cholesky.Dot(direction.Jumps, jumpGradient, jumpGradient.Length);
        lastGain = gain;
        if (gain < Tolerance * problem.WeightScale + GainLostInRounding * Math.Abs(logLikelihood))
        {
            // It is for doubles to confirm this.
            if (InFloats)
                return Ending.Converged;
            if (HoldZeroVariances())
                return null;

            // Damping alone can make a gain small.
            if (stepper.IsUndamped)
                return Ending.Converged;
        }

        if (!mayMove)
            return Ending.OutOfSteps;
        if (Move(new StepPath(problem, point, direction), gain))
            return null;
        return !InFloats && stepper.Shorten() ? null : Ending.Stalled;
    }

    /// <summary>Newton's step for every parameter and jump; null if no damping gives one.</summary>
    private EffectPoint? Direction(EffectInformation information)
    {
        JumpSupport support = information.Support;
        withinGroups.Review(support, jumpGradient);
        if (stepper.Find(information, free, job.Cancellation) is not { } changes)
            return null;
        return new(changes[information.Groups..], support.JumpChanges(changes, jumpGradient, withinGroups.Share));
    }

    /// <summary>
    /// Searches with nodes that follow the posteriors where that pays, and otherwise with fixed ones. Says whether the
    /// point moved.
    /// </summary>
    private bool Move(StepPath path, double gain)
    {
        bool adapt = gain > GainWorthAdapting * problem.WeightScale && setbacks < MostSetbacks;
        if (adapt && Search(path, gain, adapt: true))
            return true;
        if (!Search(path, gain, adapt: false))
            return false;
        if (adapt)
        {
            setbacks++;
            Evaluate(adapt: true);
        }

        return true;
    }

    /// <summary>
    /// Backtracks until the log-likelihood rises. If it never does, the point stays, and the integrator goes back to
    /// it.
    /// </summary>
    private bool Search(StepPath path, double gain, bool adapt)
    {
        foreach ((int trial, double length) in StepLengths(path.FirstLength).Take(MostTrials(gain, adapt)).Index())
        {
            EffectPoint next = path.At(length);
            (double found, double[] gradient) = score.At(next, adapt);
            double rounding = InFloats ? FloatRounding / Math.Sqrt(problem.Layout.Clusters) : FallWithinRounding;
            double needed = logLikelihood + SufficientRise * length * gain - rounding * Math.Abs(logLikelihood);
            if (found >= needed)
            {
                point = next;
                logLikelihood = found;
                jumpGradient = gradient;
                return true;
            }

            // An earlier trial may have carried the nodes to where every integrand vanishes.
            if (adapt && double.IsNaN(found) && trial > 0)
                integrator.ResetNodes();
        }

        Evaluate(adapt);
        return false;
    }

    private int MostTrials(double gain, bool adapt)
    {
        if (!adapt)
            return FixedNodeTrials;
        bool withinOneStandardError = !(gain > problem.WeightScale);
        return withinOneStandardError ? AdaptiveTrialsNearMaximum : AdaptiveTrialsFarFromMaximum;
    }

    /// <summary>Fixes at zero the loadings that add no variance, and says whether there was a new one.</summary>
    private bool HoldZeroVariances()
    {
        (double[] parameters, bool[] stillFree) = ZeroVariances.Hold(structure, point.Parameters, free);
        if (stillFree.SequenceEqual(free))
            return false;
        free = stillFree;
        point = point with { Parameters = parameters };

        // The new factors give the normal variables another meaning, so their old posteriors are no guide.
        integrator.ResetNodes();
        Evaluate(adapt: true);
        return true;
    }

    private void Evaluate(bool adapt) => (logLikelihood, jumpGradient) = score.At(point, adapt);

    private EffectSolution Stop(Ending ending, int steps, EffectInformation? information)
    {
        var summary = new Solution(ending, point.Parameters, logLikelihood, 0, problem.Layout.Weights.Sum(), steps)
        {
            BeganInFloats = beganInFloats,
        };
        int[] estimated = [.. Enumerable.Range(0, free.Length).Where(j => free[j])];
        return new(summary, point.Jumps) { Free = estimated, Information = information };
    }
}
