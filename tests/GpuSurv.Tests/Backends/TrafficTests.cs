using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

/// <summary>Holds the launches and transfers of some jobs on a device. The counts are exact, unlike times.</summary>
public class TrafficTests
{
    private static readonly FitOptions Cox = new() { Model = new TransformationModel() };

    [Fact]
    public void The_replicates_of_a_Cox_model_share_their_launches_and_transfers()
    {
        Counters traffic = Traffic(StepCohorts.Draw(1, 200, [0.5, -0.3]), Cox with { Bootstrap = 100 });
        Assert.InRange(traffic.Launches, 1, 1000);
        Assert.InRange(traffic.Transfers, 1, 1000);
    }

    [Fact]
    public void Strata_that_are_factorised_on_the_host_share_their_transfers()
    {
        const int Strata = 60;
        Cohort cohort = StepCohorts.Draw(2, 20 * Strata, [0.5], entry: true);
        Counters traffic = Traffic(cohort with { Strata = [.. cohort.Left.Select((_, i) => $"{i % Strata}")] }, Cox);

        // A stratum alone takes about ten transfers in each of some thirty steps.
        Assert.InRange(traffic.Transfers, 1, 20 * Strata);
    }

    [Fact]
    public void A_mixed_model_moves_nothing_that_grows_with_its_nodes()
    {
        Cohort cohort = Simulation.Draw("mixed").Cohort!;
        long Bytes(int nodes) => Traffic(cohort, new() { Model = new MixedModel { Nodes = nodes } }).Bytes;
        long few = Bytes(16);
        Assert.InRange(few, 1, 2_000_000);
        Assert.InRange(Bytes(64), 1, 1.25 * few);
    }

    /// <summary>Also checks that the device gives the CPU's estimates and errors.</summary>
    private static Counters Traffic(Cohort cohort, FitOptions options)
    {
        var device = (DeviceBackend)TestBackends.Open(BackendKind.OpenCL);
        static IEnumerable<double> Numbers(FitResult fit) =>
            fit.Coefficients.SelectMany(each => new[] { each.Estimate, each.StandardError!.Value });
        FitResult onDevice = Survival.Fit(cohort, options with { OuterDevices = device });
        FitResult onCpu = Survival.Fit(cohort, options with { Backend = BackendKind.Cpu });
        Cohorts.AssertClose(Numbers(onCpu), Numbers(onDevice), 1e-6);
        return device.Counters;
    }
}
