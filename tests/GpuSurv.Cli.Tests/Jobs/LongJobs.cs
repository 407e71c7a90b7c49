using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli.Tests;

/// <summary>Small jobs of each kind that can be saved and split.</summary>
internal static class LongJobs
{
    public static string[] Bootstrap(int replicates) =>
        ["select", ToolRun.Pbc, "--cuts", "2,4,7", "--lambda", "0.03", "--bootstrap", $"{replicates}"];

    /// <summary>
    /// Each result file's bytes, by name. The report shows the command, which names the folder and the threads, so that
    /// line is dropped.
    /// </summary>
    public static SortedDictionary<string, string> Results(string folder) =>
        new(
            Directory
                .GetFiles(folder)
                .Where(path =>
                    !path.EndsWith(ShardSet.Extension, StringComparison.Ordinal)
                    && Path.GetFileName(path) != IO.Manifest.FileName
                )
                .ToDictionary(
                    path => Path.GetFileName(path),
                    path =>
                        System.Text.RegularExpressions.Regex.Replace(
                            File.ReadAllText(path),
                            "<code>gpusurv .*?</code>",
                            ""
                        )
                )
        );
}
