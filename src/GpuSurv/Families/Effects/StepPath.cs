using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The curve along which a step is searched. Parameters and a baseline's shape move in a straight line, so that jumps
/// reach zero. A baseline's level moves on the log scale, where it trades against the parameters.
/// </summary>
internal sealed class StepPath
{
    // How far the quadratic model is trusted: a first trial moves a baseline's log level by 2 at most, a covariate's
    // term of any linear predictor by 5, and a loading by 1/1.5.
    private const double LargestLevelChange = 2;
    private const double LargestPredictorChange = 5;
    private const double StepsPerUnitOfLoading = 1.5;

    // A value further out than this, in standard deviations, is an outlier, which must not make every step short.
    private const double LargestSensitivity = 20;

    // Keeps the level's correction finite where the straight line takes all jumps to zero.
    private const double LeastLinearLevel = 0.01;

    private readonly EffectProblem problem;
    private readonly EffectPoint start;
    private readonly EffectPoint direction;

    // For each baseline, the relative change of its expected events in a full step.
    private readonly double[] levelChanges;

    public StepPath(EffectProblem problem, EffectPoint start, EffectPoint direction)
    {
        this.problem = problem;
        this.start = start;
        this.direction = direction;
        levelChanges = [.. Enumerable.Range(0, problem.Layout.Grid.Baselines).Select(LevelChange)];
        FirstLength = 1 / Math.Max(1, LargestExcess());
    }

    /// <summary>1 for Newton's full step; less if that would change something by too much.</summary>
    public double FirstLength { get; }

    /// <summary>
    /// The point after a step of length t. A jump is max(0, λ + t·δ)·exp(t·c)/(1 + t·c), for the level's change c.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public EffectPoint At(double length)
    {
        int[] starts = problem.Layout.Grid.Starts;
        double[] jumps = new double[start.Jumps.Length];
        for (int baseline = 0; baseline < levelChanges.Length; baseline++)
        {
            double change = length * levelChanges[baseline];
            double correction = Math.Exp(change) / Math.Max(LeastLinearLevel, 1 + change);
            for (int slot = starts[baseline]; slot < starts[baseline + 1]; slot++)
                jumps[slot] = Math.Max(0, start.Jumps[slot] + length * direction.Jumps[slot]) * correction;
        }

        return new([.. start.Parameters.Select((value, j) => value + length * direction.Parameters[j])], jumps);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double LevelChange(int baseline)
    {
        int[] starts = problem.Layout.Grid.Starts;
        double change = 0;
        double total = 0;
        for (int slot = starts[baseline]; slot < starts[baseline + 1]; slot++)
        {
            change += problem.AtRisk[slot] * direction.Jumps[slot];
            total += problem.AtRisk[slot] * start.Jumps[slot];
        }

        return total > 0 ? change / total : 0;
    }

    /// <summary>The largest change in a full step, as a multiple of what is trusted.</summary>
    private double LargestExcess()
    {
        ClusterLayout layout = problem.Layout;
        double excess = levelChanges.Max(Math.Abs) / LargestLevelChange;
        foreach ((int j, double change) in direction.Parameters.Index())
        {
            double stepsPerUnit = layout.Structure.IsCoefficient(j)
                ? Math.Min(layout.Sensitivity[j], LargestSensitivity) / LargestPredictorChange
                : StepsPerUnitOfLoading;
            excess = Math.Max(excess, Math.Abs(change) * stepsPerUnit);
        }

        return excess;
    }
}
