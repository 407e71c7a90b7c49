using System.Runtime.CompilerServices;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>
/// The least rates in a fit that holds out a fold. Without its only events a piece's rate falls towards zero, as far as
/// the solver's tolerance takes it, and the logarithm of that rate would then decide the held-out log-likelihood, and
/// so λ.
/// </summary>
internal static class FoldFloors
{
    // One fold hardly ever holds this many events of a piece and leaves none.
    private const int EnoughEvents = 5;

    // Well below the rate that one event gives, so that a fit with any is left as it is.
    private const double FloorEvents = 0.25;

    /// <summary>
    /// For one piece, given each row's time there before its interval and within it. Zero where events are many.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Of(IntervalData data, double[] survived, double[] inside)
    {
        // A whole weight counts subjects, who are dealt to the folds one by one. Any other row is one subject.
        bool counts = data.Population.IsCounted;
        double events = 0;
        double time = 0;
        for (int row = 0; row < survived.Length; row++)
        {
            double width = data.Right[row] - data.Left[row];
            double subjects = counts ? data.Weights[row] : 1;
            bool liesWhollyInside = inside[row] == (width == 0 ? 1 : width);
            events += liesWhollyInside ? subjects : 0;
            time += subjects * (survived[row] + (width == 0 ? 0 : inside[row] / 2));
        }

        return events < EnoughEvents && time > 0 ? FloorEvents / time : 0;
    }

    /// <summary>By fit: 1 if it holds out a fold, and otherwise 0.</summary>
    public static Doubles Marks(Batch batch) =>
        batch.Workspace.Copy([.. batch.Plans.Select(plan => plan.Fold >= 0 ? 1.0 : 0)]);
}
