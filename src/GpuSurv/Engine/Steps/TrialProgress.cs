using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Steps;

/// <summary>The progress of a fit with a free baseline, counted in passes over the data.</summary>
internal sealed class TrialProgress(Job job, string stage)
{
    // Nobody knows how many passes a fit will take, so those done are set against about as many more as a usual fit
    // has.
    private const int TrialsAhead = 30;

    private int trials;

    public void Report()
    {
        trials++;
        job.Report(stage, trials, trials + TrialsAhead);
    }
}
