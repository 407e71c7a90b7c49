using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// Runs some fits' descents to their ends. A descent can take thousands of passes over its Hessian, so a launch gets
/// only as many as the back end allows, and at least one.
/// </summary>
internal static class DescentLauncher
{
    // Most descents take about this many passes. It only decides on threads.
    private const int UsualPasses = 10;

    /// <param name="workspace">Holds the fits.</param>
    /// <param name="state">Lists them.</param>
    /// <param name="sets">Their Hessians.</param>
    /// <param name="largestSet">None has a larger working set.</param>
    /// <param name="status">Room for the whole wave's status.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run(
        Workspace workspace,
        in SolverState state,
        in WorkingSets sets,
        int largestSet,
        double[] status
    )
    {
        FitList fits = state.Fits;
        long passCost = Math.Max(1, Descent.PassCost(largestSet));
        long mostPasses = Descent.MostPasses(largestSet);
        int passes = (int)Math.Clamp(workspace.LongestItem(fits.Count) / passCost, 1, mostPasses);
        var kernel = new DescendKernel
        {
            State = state,
            Sets = sets,
            Passes = passes,
            Resumes = 0,
        };
        do
        {
            workspace.Run(kernel, fits.Count, Math.Min(passes, UsualPasses) * passCost, fits.Precision);
            kernel.Resumes = 1;
        } while (passes < mostPasses && IsUnfinished(workspace, state, status));
    }

    /// <summary>Every fit's earlier descents have ended, so only a listed one can have sweeps left.</summary>
    private static bool IsUnfinished(Workspace workspace, in SolverState state, double[] status)
    {
        workspace.Download(state.Status.Start, status);
        for (int place = Status.SweepsLeft; place < status.Length; place += Status.Count)
        {
            if (status[place] != 0)
                return true;
        }

        return false;
    }
}
