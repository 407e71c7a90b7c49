using System.Diagnostics;

namespace GpuSurv.Cli.Tests;

/// <summary>Runs other programs, and the tool as a process of its own.</summary>
internal static class ChildProcess
{
    private static readonly TimeSpan Hung = TimeSpan.FromMinutes(10);

    public static string Dotnet { get; } =
        Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? Find("dotnet") ?? "dotnet";

    public static string ToolAssembly { get; } = typeof(Tool).Assembly.Location;

    /// <summary>The first of the programs that is on the PATH.</summary>
    public static string? Find(params string[] names) =>
        names
            .SelectMany(name =>
                (Environment.GetEnvironmentVariable("PATH") ?? "")
                    .Split(Path.PathSeparator)
                    .Select(folder => Path.Combine(folder, name))
            )
            .FirstOrDefault(File.Exists);

    public static Process Start(string program, IEnumerable<string> words, string folder) =>
        Process.Start(
            new ProcessStartInfo(program, words)
            {
                WorkingDirectory = folder,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;

    public static ToolRun Run(string program, IEnumerable<string> words, string folder)
    {
        using var process = Start(program, words, folder);
        return Finish(process);
    }

    public static ToolRun Finish(Process process)
    {
        Task<string> output = process.StandardOutput.ReadToEndAsync(),
            error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(Hung))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{process.StartInfo.FileName} hangs. {error.Result}");
        }
        return new(process.ExitCode, output.Result, error.Result);
    }
}
