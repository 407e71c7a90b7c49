using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Steps;

/// <summary>Solves Newton's equations over the sets of some baselines, on the back end.</summary>
internal sealed class ConjugateGradients(StepBatch batch)
{
    // Sound equations take a few dozen. A step that is cut short here still descends.
    private const int MostIterations = 200;

    // The rough multiply-adds of one team in a launch: some hundredths of a second on a device.
    private const long LaunchCostPerTeam = 20_000_000;

    private readonly FitSubset iterating = batch.NewSubset();
    private readonly int productsPerLaunch = ProductsPerLaunch(batch);

    /// <summary>
    /// Iterates until each remainder's squared norm reaches the goal in its orders, or the curvature is not positive.
    /// </summary>
    /// <param name="baselines">They must be in the batch's focus.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(FitSubset baselines)
    {
        batch.Iterate(baselines, begins: true, productsPerLaunch);
        batch.ReadStatus();
        int perRound = Math.Max(1, productsPerLaunch);
        for (int done = productsPerLaunch; done < MostIterations; done += perRound)
        {
            iterating.Clear();
            foreach (int baseline in baselines.Fits)
                iterating.AddIf(batch.StatusOf(baseline)[StepStatus.Unfinished] != 0, baseline);
            if (iterating.Count == 0)
                break;
            batch.Multiply(iterating, ofStep: false);
            batch.Iterate(iterating, begins: false, Math.Min(perRound, MostIterations - done) - 1);
            batch.ReadStatus();
        }

        foreach (int baseline in baselines.Fits)
            batch.Controls[baseline].CountProducts((int)batch.StatusOf(baseline)[StepStatus.Iterations]);
    }

    /// <summary>Whether a baseline's last solve reached its goal.</summary>
    public bool ReachedGoal(int baseline)
    {
        ReadOnlySpan<double> status = batch.StatusOf(baseline);
        return status[StepStatus.Norm] <= batch.OrdersOf(baseline)[StepOrder.GoalShare] * status[StepStatus.FirstNorm];
    }

    /// <summary>As <see cref="StepIterateKernel.MostProducts"/>. With none, each product is a launch.</summary>
    private static int ProductsPerLaunch(StepBatch batch)
    {
        if (!StepProductKernel.TakesOnePass(batch.Problem.Tables.Rows))
            return 0;
        return (int)Math.Clamp(LaunchCostPerTeam / Math.Max(1, batch.LargestProductCost), 1, MostIterations);
    }
}
