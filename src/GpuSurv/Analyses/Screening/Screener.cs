using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>Runs a screen against one null model: reads the blocks, has them tested, and sums up.</summary>
internal static class Screener
{
    // Rough multiply-adds for each value of a marker.
    private const double ScoreCost = 4;
    private const double WaldCost = 1000;

    /// <summary>In rough multiply-adds.</summary>
    public static double Cost(MarkerSet markers, MarkerTest test = MarkerTest.Score) =>
        (double)markers.Count * markers.Subjects.Count * (test == MarkerTest.Wald ? WaldCost : ScoreCost);

    public static ScreenResult Run(
        NullModel model,
        SubjectMatch match,
        MarkerSet markers,
        ScreenOptions options,
        Job job
    )
    {
        options.Check();
        if (!model.CanRefit && (options.Test == MarkerTest.Wald || options.RefitBelow > 0))
        {
            throw new InputException(
                $"The {model.Fit.Model} model has no full refits in a screen. "
                    + "Use the score test, and fit the hits one by one."
            );
        }

        if (match.Warning is { } warning)
            job.Warn(warning);
        using var tester = new BlockTester(model, match.Of(model.Rows), markers, options, job);
        var summary = new ScreenSummary(model.Fit, model.Effects, markers, options, new Spool());
        foreach (double[] block in BlockSchedule.Records(tester, markers, model.Effects.Count, job))
            summary.Add(block);
        return summary.Finish(match.Counts, job) with { Relatives = tester.Relatives?.Summary };
    }
}
