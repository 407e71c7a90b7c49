using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies;

/// <summary>The analysis of one data set of a study: where it runs, its seed, and what went wrong.</summary>
internal sealed class Trial(Backend backend, long seed, CancellationToken cancellation)
{
    private readonly List<string> failures = [];

    public CancellationToken Cancellation => cancellation;

    public IReadOnlyList<string> Failures => failures;

    /// <summary>Options with this data set's back end, threads and seed.</summary>
    public T Configure<T>(T options)
        where T : RunOptions =>
        (T)(
            (RunOptions)options with
            {
                Backend = backend.Kind,
                OuterDevices = backend as DeviceBackend,
                Threads = backend.HostThreads,
                Seed = seed,
            }
        );

    public FitResult Fit(Cohort cohort, FitOptions options) =>
        options is SelectOptions select
            ? Survival.Select(cohort, Configure(select), cancellation: cancellation)
            : Survival.Fit(cohort, Configure(options), cancellation: cancellation);

    /// <summary>A converged fit, or null after noting why there is none.</summary>
    public FitResult? Attempt(string method, Func<FitResult> fit)
    {
        try
        {
            FitResult result = fit();
            if (result.Converged)
                return result;
            Fail($"{method}: {(result.Warnings.Count > 0 ? result.Warnings[^1] : "The fit did not converge.")}");
        }
        catch (InputException error)
        {
            Fail($"{method}: {error.Message}");
        }

        return null;
    }

    /// <summary>Notes why some of this data set's numbers are missing. The study warns of it.</summary>
    public void Fail(string reason) => failures.Add(reason);
}
