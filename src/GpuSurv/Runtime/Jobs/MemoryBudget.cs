namespace GpuSurv.Runtime.Jobs;

/// <summary>Refuses work that cannot fit in memory, before the system has to end the process.</summary>
internal static class MemoryBudget
{
    // Less than this is granted without asking.
    private const long AlwaysAvailable = 64 << 20;

    // Honours a container's limit. Asking is slow enough to matter in a loop of small jobs.
    private static readonly Lazy<long> Available = new(() => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    public static void Require(long bytes, string work, string remedy)
    {
        if (bytes > AlwaysAvailable && bytes > Available.Value)
        {
            throw new InputException(
                $"{work} needs about {bytes / 1e9:N1} GB of memory, "
                    + $"and this machine has {Available.Value / 1e9:N1} GB. {remedy}"
            );
        }
    }
}
