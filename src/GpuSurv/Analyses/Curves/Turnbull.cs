using GpuSurv.Analyses.Resampling;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Curves;

/// <summary>
/// Turnbull's (1976) estimate for some rows: the step function of the transformation model with no covariates. It
/// maximises the weighted sum of
/// <code>log{S(left) − S(right)} − log{S(entry) − S(cutoff)}.</code>
/// </summary>
internal sealed class Turnbull
{
    // Far below the Monte Carlo error of a band.
    private const double ReplicateTolerance = 1e-8;

    private readonly StepProblem problem;
    private readonly CancellationToken cancellation;
    private readonly double[] jumps;

    // The jumps that carry mass. The last is infinite, or else stands for all that lies beyond the last visit.
    private readonly List<int> falls = [];

    /// <param name="workspace">Holds the rows.</param>
    /// <param name="data">Their times and weights.</param>
    /// <param name="rows">Positions in the data.</param>
    /// <param name="cancellation">Checked at every step.</param>
    /// <param name="onTrial">Called at each pass over the rows.</param>
    public Turnbull(
        Workspace workspace,
        IntervalData data,
        int[] rows,
        CancellationToken cancellation,
        Action? onTrial = null
    )
    {
        this.cancellation = cancellation;
        problem = new StepProblem(workspace, data, rows, Transform.ProportionalHazards);
        double[] weights = Array.ConvertAll(rows, row => data.Weights[row]);
        double total = weights.Sum();
        double[] shares = Array.ConvertAll(weights, weight => weight / total);
        using Workspace scope = workspace.Scope();
        var solver = new StepSolver(scope, problem, [shares], support => support.Start(everywhere: false), cancellation)
        {
            OnTrial = onTrial,
        };
        solver.SolveAll(StepSolver.FineTolerance);
        jumps = solver.Jumps(0);
        Converged = solver.Converged(0);

        // Subtracting from zero cannot give −0.
        LogLikelihood = 0 - solver.Loss(0) * total;
        for (int k = 1; k < jumps.Length && double.IsFinite(jumps[k - 1]); k++)
        {
            if (jumps[k] > 0 || k == jumps.Length - 1)
                falls.Add(k);
        }

        double[] survival = SurvivalAtFalls(jumps);
        Steps = [.. falls.Select((k, step) => new CurveStep(Grid.Lefts[k - 1], Grid.Rights[k - 1], survival[step]))];
    }

    public double LogLikelihood { get; }

    public bool Converged { get; }

    public CurveStep[] Steps { get; }

    private JumpGrid Grid => problem.ByStratum[0].Grid;

    /// <summary>
    /// The steps with a pointwise percentile band, and the number of replicates that did not converge.
    /// </summary>
    /// <param name="job">Saves the replicates.</param>
    /// <param name="stage">Names them there.</param>
    /// <param name="sampler">Draws the units of this estimate's rows.</param>
    /// <param name="options">The number of replicates and the level.</param>
    /// <param name="drawnOtherwise">Why replicates that version 0.1.0 saved do not hold, if they do not.</param>
    public (CurveStep[] Steps, int Failed) Band(
        Job job,
        string stage,
        Sampler sampler,
        CurveOptions options,
        Rereading drawnOtherwise
    )
    {
        int workers = job.Backend.Workers;
        int largestWave = job.Backend.WaveSize(problem.BytesPerFit);
        IReadOnlyList<double[]> Compute(int[] items)
        {
            double[][] curves = new double[items.Length][];
            int size = Math.Min(largestWave, (items.Length + workers - 1) / workers);
            int[][] waves = [.. items.Chunk(size)];
            job.Backend.ForEach(waves.Length, (index, workspace) =>
                Refit(workspace, sampler, waves[index]).CopyTo(curves, index * size)
            );
            return curves;
        }

        Percentiles[] limits = Array.ConvertAll(Steps, _ => new Percentiles(options.Bootstrap, options.Level));
        int succeeded = 0;
        foreach (double[] curve in job.Map(stage, options.Bootstrap, largestWave * workers, Compute, drawnOtherwise))
        {
            succeeded += curve.Length > 0 ? 1 : 0;
            for (int step = 0; step < curve.Length; step++)
                limits[step].Add(curve[step]);
        }

        CurveStep WithBand(CurveStep step, int place)
        {
            (double lower, double upper) = limits[place].Interval(succeeded);
            return step with { Lower = lower, Upper = upper };
        }

        return (succeeded < 2 ? Steps : [.. Steps.Select(WithBand)], options.Bootstrap - succeeded);
    }

    /// <summary>Each replicate's survival at the estimate's falls; empty if it did not converge.</summary>
    private double[][] Refit(Workspace workspace, Sampler sampler, int[] items)
    {
        FitPlan[] plans = Array.ConvertAll(items, item => new FitPlan([]) { Replicate = item + 1 });
        double[][] weights = workspace.Download(sampler.Draw(workspace, plans).Weights, items.Length, problem.Count);
        var solver = new StepSolver(workspace, problem, weights, support => support.Start(jumps), cancellation);
        solver.SolveAll(ReplicateTolerance);
        return [.. solver.AllJumps().Select((sizes, fit) => solver.Converged(fit) ? SurvivalAtFalls(sizes) : [])];
    }

    private double[] SurvivalAtFalls(double[] sizes)
    {
        double[] times = Grid.Rights;
        double[] survival = new double[falls.Count];
        double hazard = 0;
        int summed = 0;
        for (int step = 0; step < survival.Length; step++)
        {
            while (summed < falls[step])
                hazard += sizes[++summed];
            survival[step] = double.IsFinite(times[summed - 1]) ? Math.Exp(-hazard) : 0;
        }

        return survival;
    }
}
