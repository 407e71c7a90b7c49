using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>What every analysis says of its sample before it starts, whatever the model.</summary>
internal static class SampleChecks
{
    public static void Check(Population population, Job job)
    {
        population.WarnOfSamplingWeights(job);
        SandwichErrors.CheckUnits(population, job);
    }
}
