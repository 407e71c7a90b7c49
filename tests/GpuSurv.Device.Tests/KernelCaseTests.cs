using GpuSurv.Runtime.Backends;
using GpuSurv.Studies.DeviceChecks;

namespace GpuSurv.Tests;

/// <summary>Runs the product's own cases through ILGPU's CUDA back end, on the stand-in.</summary>
public class KernelCaseTests
{
    // Each case runs once, whichever test asks first.
    private static readonly Dictionary<(string Name, bool UsesFloats, bool Backwards), (Watched, double[])> Runs = [];

    public static TheoryData<string, bool> Cases => [.. AllCases];

    private static IEnumerable<(string Name, bool UsesFloats)> AllCases =>
        KernelCases.All.SelectMany(each => new[] { (each.Name, false), (each.Name, true) });

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_case_has_no_race_and_gives_the_CPUs_numbers_in_both_thread_orders(string name, bool usesFloats)
    {
        (Watched watchedForwards, double[] forwards) = Run(name, usesFloats, backwards: false);
        CudaRoute.AssertClean(watchedForwards);
        Assert.NotEmpty(watchedForwards.Kernels);
        Assert.InRange(KernelCase.Difference(Named(name).Run(null), forwards), 0, KernelCase.Tolerance);

        // Sums have a fixed order, so not a bit may depend on which thread ran first.
        (Watched watchedBackwards, double[] backwards) = Run(name, usesFloats, backwards: true);
        CudaRoute.AssertClean(watchedBackwards);
        Assert.Equal(forwards, backwards);
    }

    [Fact]
    public void Every_kernel_is_executed_by_some_case()
    {
        IEnumerable<string> executed = AllCases
            .SelectMany(each => Run(each.Name, each.UsesFloats, backwards: false).Watched.Kernels)
            .Select(kernel => kernel.Name);
        string[] kernels = [.. KernelForms.All.Select(KernelNames.Of)];
        Assert.Distinct(kernels);

        string[] missed = [.. kernels.Except(executed)];
        Assert.True(missed.Length == 0, $"Add a case to {nameof(KernelCases)} for: {string.Join(", ", missed)}");

        // Otherwise the search for kernels has a gap, and so have the tests of their PTX.
        Assert.Empty(executed.Except(kernels));
    }

    private static KernelCase Named(string name) => KernelCases.All.Single(each => each.Name == name);

    private static (Watched Watched, double[] Numbers) Run(string name, bool usesFloats, bool backwards)
    {
        if (Runs.TryGetValue((name, usesFloats, backwards), out (Watched, double[]) known))
            return known;
        var backend = new DeviceBackend([CudaRoute.Device], usesFloats: usesFloats);
        double[] numbers = [];
        Watched watched = CudaRoute.Watch(() => numbers = Named(name).Run(backend), backwards);
        return Runs[(name, usesFloats, backwards)] = (watched, numbers);
    }
}
