using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class HostThreadTests
{
    [Fact]
    public void The_hosts_share_of_a_job_on_a_device_does_not_depend_on_its_threads()
    {
        Cohort cohort = StepCohorts.Draw(3, 120, [0.5, -0.3], entry: true);
        cohort = cohort with { Strata = [.. cohort.Left.Select((_, i) => $"{i % 3}")] };
        double[] Errors(int threads)
        {
            var devices = ((DeviceBackend)TestBackends.Open(BackendKind.OpenCL)).Devices;
            var options = new FitOptions
            {
                Model = new TransformationModel(),
                Bootstrap = 10,
                OuterDevices = new(devices, hostThreads: threads),
            };
            return [.. Survival.Fit(cohort, options).Coefficients.Select(each => each.StandardError!.Value)];
        }

        Assert.Equal(Errors(1), Errors(4));
    }

    [Fact]
    public void A_sandwich_that_is_shared_among_threads_has_the_same_bits()
    {
        const int Parameters = 30;
        const int Units = 5000;
        var random = new Random(1);
        double[][] Table(int length) =>
            [
                .. Enumerable
                    .Range(0, Parameters)
                    .Select(_ =>
                        new double[length]
                            .Select(_ => random.NextDouble())
                            .ToArray()
                    ),
            ];
        var units = new IndependentUnits([.. Enumerable.Repeat(1.0, Units)]);
        double[][] scores = Table(Units);
        double[][] inverse = Table(Parameters);
        Assert.Equal(
            new Sandwich(units, scores, inverse).Covariance,
            new Sandwich(units, scores, inverse, 4).Covariance
        );
    }
}
