using System.Diagnostics;
using System.Globalization;

namespace GpuSurv;

/// <summary>What one kernel executed. Instructions are counted once for each warp, as its busiest thread's.</summary>
/// <param name="Name">The kernel, or a hash of its code if the build does not name it.</param>
/// <param name="Launches">How often it was launched.</param>
/// <param name="Doubles">Instructions in double precision.</param>
/// <param name="Instructions">All instructions.</param>
/// <param name="LongestThread">The most instructions that one thread ran in one launch.</param>
internal sealed record KernelCount(string Name, long Launches, long Doubles, long Instructions, long LongestThread);

/// <summary>The stand-in for NVIDIA's driver in tests/cuda-on-cpu, whose README lists its settings.</summary>
internal static class StandIn
{
    private static readonly Lazy<string> Built = new(Build);

    /// <summary>Holds libcuda.so, built on first use. A child process finds it through LD_LIBRARY_PATH.</summary>
    public static string Folder => Built.Value;

    /// <summary>The races, overruns and misuses in a log.</summary>
    public static string[] Complaints(string log) => [.. Lines(log, "WARN"), .. Lines(log, "FAULT")];

    /// <summary>The kernels in a log, each summed over devices and processes.</summary>
    public static KernelCount[] Counts(string log) =>
        [.. Lines(log, "KERNEL").Select(ParseCount).GroupBy(count => count.Name, Total)];

    public static KernelCount Total(string name, IEnumerable<KernelCount> parts) =>
        new(
            name,
            parts.Sum(part => part.Launches),
            parts.Sum(part => part.Doubles),
            parts.Sum(part => part.Instructions),
            parts.Max(part => part.LongestThread)
        );

    private static IEnumerable<string> Lines(string log, string kind) =>
        File.Exists(log) ? File.ReadLines(log).Where(line => line.StartsWith(kind, StringComparison.Ordinal)) : [];

    private static KernelCount ParseCount(string line)
    {
        string[] words = line.Split(' ');
        long After(string key) => long.Parse(words[Array.IndexOf(words, key) + 1], CultureInfo.InvariantCulture);
        return new(
            words[1],
            After("launches"),
            After("warpDoubles"),
            After("warpInstructions"),
            After("longestThread")
        );
    }

    private static string Build()
    {
        string folder = Repository.File("artifacts", "cuda-on-cpu");
        var start = new ProcessStartInfo(Repository.File("tests", "cuda-on-cpu", "build"), [folder])
        {
            RedirectStandardError = true,
        };
        using Process build = Process.Start(start)!;
        string errors = build.StandardError.ReadToEnd();
        build.WaitForExit();
        return build.ExitCode == 0 ? folder : throw new InvalidOperationException($"The stand-in failed: {errors}");
    }
}
