using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>Runs a screen of many outcomes, which reads each block of markers once.</summary>
internal static class OutcomeScreener
{
    /// <param name="sources">The outcomes.</param>
    /// <param name="setting">What they share.</param>
    /// <param name="memoryLimit">For the null models that stay, if they must take less than is usual.</param>
    public static OutcomeScreen[] Run(IReadOnlyList<OutcomeSource> sources, OutcomeSetting setting, long? memoryLimit)
    {
        (MarkerSet markers, _, Job job, _) = setting;
        using var tester = new OutcomeTester(sources, setting, new(markers.Subjects.Count, sources.Count, memoryLimit));
        tester.Begin(HasFirstPass(setting));
        OutcomeRun[] runs = tester.Runs;
        if (Array.Exists(runs, run => run.Failure is null))
        {
            foreach (
                (int block, double[] cells) in job.Map("Markers", markers.Blocks, tester.RoundBlocks, tester.Test)
                    .Index()
            )
            {
                var records = new BlockRecords(cells, markers.CountIn(block));
                Threading.For(runs.Length, job.Backend.HostThreads, outcome => runs[outcome].Add(records, outcome));
            }
        }

        var screens = new OutcomeScreen[runs.Length];
        Array.ForEach(runs, run => run.LetGo());
        Threading.For(runs.Length, job.Backend.HostThreads, outcome => screens[outcome] = runs[outcome].Finish());
        return screens;
    }

    /// <summary>A device that is told to keep to doubles rounds nothing.</summary>
    private static bool HasFirstPass(OutcomeSetting setting)
    {
        (MarkerSet markers, ScreenOptions options, Job job, _) = setting;
        bool mayRound = job.Workspace is not DeviceWorkspace || job.Backend.UsesFloats;
        return mayRound
            && options.Test == MarkerTest.Score
            && markers.IsGenotypes
            && markers.Subjects.Count <= PanelProduct.MostSubjects;
    }
}
