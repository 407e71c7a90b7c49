using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>One run of a <see cref="KernelCase"/>: where it computes, and which numbers of a result count.</summary>
internal sealed class CheckRun(DeviceBackend? devices, CancellationToken cancellation)
{
    public CancellationToken Cancellation => cancellation;

    /// <summary>For a case that launches a kernel itself.</summary>
    public Workspace Open() => (devices ?? (Backend)new CpuBackend(1)).Open();

    /// <summary>The standard errors count too, since a fault in a Hessian may only slow a fit down.</summary>
    public static IEnumerable<double> Numbers(FitResult fit) =>
        [
            fit.Converged ? fit.LogLikelihood : double.NaN,
            .. fit.Coefficients.SelectMany(each => new[] { each.Estimate, each.StandardError ?? 0 }),
        ];

    public static IEnumerable<double> Numbers(ScreenResult screen) =>
        screen.Markers.SelectMany(IEnumerable<double> (row) => [row.NegLog10P, row.Mean, .. row.Estimates]);

    /// <summary>Options with this run's back end.</summary>
    public T Configure<T>(T options)
        where T : RunOptions =>
        (T)(
            (RunOptions)options with
            {
                Backend = devices?.Kind ?? BackendKind.Cpu,
                OuterDevices = devices,
                Threads = 1,
            }
        );

    /// <summary>For a case that launches a kernel itself.</summary>
    public Workspace OpenWorkspace() => devices?.Open() ?? new CpuBackend(1).Open();

    public IEnumerable<double> Fit(Cohort cohort, FitOptions options) =>
        Numbers(
            options is SelectOptions select
                ? Survival.Select(cohort, Configure(select), cancellation: cancellation)
                : Survival.Fit(cohort, Configure(options), cancellation: cancellation)
        );

    public IEnumerable<double> Screen(Cohort cohort, MarkerSet markers, ScreenOptions options) =>
        Numbers(Survival.Screen(cohort, markers, Configure(options), cancellation: cancellation));
}
