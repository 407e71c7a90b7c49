using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Steps;

/// <summary>Solves Newton's equations over the sets of some baselines, on the back end.</summary>
internal sealed class ConjugateGradients(StepBatch batch)
{
    // Sound equations take a few dozen. A step that is cut short here still descends.
    private const int MostIterations = 200;

    private readonly FitSubset iterating = batch.NewSubset();
    private readonly double[] goals = new double[batch.BaselineCount];

    /// <summary>
    /// Iterates until each remainder's squared norm reaches a goal, or the curvature is not positive.
    /// </summary>
    /// <param name="baselines">They must be in the batch's focus.</param>
    /// <param name="goal">For a baseline and the first value of its norm.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(FitSubset baselines, Func<int, double, double> goal)
    {
        batch.Iterate(baselines, begins: true);
        batch.ReadStatus();
        foreach (int baseline in baselines.Fits)
            goals[baseline] = goal(baseline, batch.StatusOf(baseline)[StepStatus.Norm]);
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            iterating.Clear();
            foreach (int baseline in baselines.Fits)
            {
                ReadOnlySpan<double> status = batch.StatusOf(baseline);
                bool isConvex = iteration == 0 || status[StepStatus.Curvature] > 0;
                iterating.AddIf(isConvex && status[StepStatus.Norm] > goals[baseline], baseline);
            }

            if (iterating.Count == 0)
                return;
            foreach (int baseline in iterating.Fits)
                batch.Controls[baseline].CountProduct();
            batch.Multiply(iterating, ofStep: false);
            batch.Iterate(iterating, begins: false);
            batch.ReadStatus();
        }
    }

    /// <summary>Whether a baseline's last solve reached its goal.</summary>
    public bool ReachedGoal(int baseline) => batch.StatusOf(baseline)[StepStatus.Norm] <= goals[baseline];
}
