using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>The break-points of a piecewise-constant hazard, and how they came about.</summary>
/// <param name="Times">In increasing order.</param>
/// <param name="IsRefined">Whether the data rejected the default pieces, and cuts were added.</param>
/// <param name="IsAccepted">Whether the data are already known to accept them.</param>
internal sealed record Cuts(double[] Times, bool IsRefined = false, bool IsAccepted = false)
{
    // Each piece costs several arrays as long as the data. For more, a free baseline is the better model.
    private const int MostPieces = 200;

    /// <summary>
    /// The user's cuts, checked against the data; or the user's number of equal steps; or else the default pieces,
    /// refined.
    /// </summary>
    public static Cuts For(IntervalData data, IReadOnlyList<double>? given, int? pieces, RefinementGoal goal, Job job)
    {
        int count = given is null ? pieces ?? PiecewiseModel.DefaultPieces : given.Count + 1;
        if (count is < 1 or > MostPieces)
            throw new InputException($"The number of pieces must be from 1 to {MostPieces}, not {count}.");
        if (given is not null)
            return new(Checked(data, given));
        double[] steps = EqualSteps.Of(data, count, mend: !job.KeepsPlainCuts, job);
        if (pieces is null && job.KeepsPlainCuts)
        {
            job.Warn(
                "This job keeps the cuts that its saved work began with, which an earlier release chose. "
                    + "Start it afresh to have them refined."
            );
        }
        if (pieces is not null || job.KeepsPlainCuts)
            return new(steps);
        (double[] refined, bool accepted) = CutRefinement.Refine(data, steps, goal, job);
        return new(refined, refined.Length > steps.Length, accepted);
    }

    private static double[] Checked(IntervalData data, IReadOnlyList<double> given)
    {
        // Past the last time that anybody is known to be free of the event, the hazard is infinite or unknown.
        double last = data.Left.Max();
        double first = data.Entry.Min();
        for (int k = 0; k < given.Count; k++)
        {
            if (!(given[k] > (k == 0 ? 0 : given[k - 1])) || double.IsInfinity(given[k]))
                throw new InputException($"The cuts must be positive, finite and increasing; {given[k]} is not.");
            if (given[k] >= last)
            {
                throw new InputException(
                    $"Nobody is known to be free of the event after the cut at {given[k]}, "
                        + $"so the hazard there has no finite estimate. Use cuts below {last}."
                );
            }
            if (given[k] <= first)
            {
                throw new InputException(
                    $"Nobody is under observation before the cut at {given[k]}, "
                        + $"so the hazard there cannot be estimated. Use cuts above {first}."
                );
            }
        }

        return [.. given];
    }
}
