using System.Collections.Concurrent;
using System.Diagnostics;

namespace GpuSurv.Tests;

public class PtxTests
{
    private const string NoSpills = " 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads";

    [Fact]
    public void Every_kernel_compiles_to_PTX()
    {
        Assert.Contains(typeof(ReviewKernel), KernelForms.All);
        Assert.All(KernelForms.Definitions, definition => Assert.NotEmpty(KernelForms.Close(definition)));
        string? folder = Environment.GetEnvironmentVariable("GPUSURV_PTX_FOLDER");
        foreach ((string kernel, string ptx) in Ptx.OfEveryKernel)
        {
            Assert.Contains(".entry", ptx);
            Assert.False(
                ptx.Contains("0d0000000000000001") || ptx.Contains("0f00000001"),
                $"{kernel} turns a bool into a number, which ILGPU makes the least above zero. Write c ? 1.0 : 0.0."
            );
            if (folder is not null)
                File.WriteAllText(Path.Combine(folder, $"{kernel.Replace('<', '-').Replace(">", "")}.ptx"), ptx);
        }
    }

    [Theory]
    [InlineData("sm_75")]
    [InlineData("sm_89")]
    [InlineData("sm_120")]
    public void Every_kernel_assembles_with_no_spills(string architecture) =>
        AssertNoSpills(architecture, () => Ptx.OfEveryKernel);

    [Fact]
    public void Every_kernel_assembles_with_no_spills_when_its_launches_are_merged() =>
        AssertNoSpills("sm_89", () => Ptx.Compile(KernelForms.All, typeof(MergedEntryPoints)));

    private static void AssertNoSpills(string architecture, Func<Dictionary<string, string>> compile)
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        string? assembler = folders.Select(folder => Path.Combine(folder, "ptxas")).FirstOrDefault(File.Exists);
        Assert.SkipWhen(assembler is null, "ptxas is not on the PATH: install conda-forge's cuda-nvcc-tools.");

        ConcurrentBag<string> faults = [];
        var cores = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount };
        Parallel.ForEach(compile(), cores, kernel =>
        {
            (int status, string report) = Assemble(assembler, kernel.Value, architecture);
            string[] frames = Array.FindAll(report.Split('\n'), line => line.Contains("stack frame"));
            if (status != 0 || frames.Length == 0 || !frames.All(line => line.Contains(NoSpills)))
                faults.Add($"{kernel.Key}: {report}");
        });
        Assert.True(faults.IsEmpty, string.Join('\n', faults));
    }

    private static (int Status, string Report) Assemble(string assembler, string ptx, string architecture)
    {
        string source = Path.GetTempFileName();
        File.WriteAllText(source, ptx);
        string[] arguments = ["--verbose", $"--gpu-name={architecture}", "--output-file=/dev/null", source];
        using Process process = Process.Start(
            new ProcessStartInfo(assembler, arguments) { RedirectStandardError = true }
        )!;
        string report = process.StandardError.ReadToEnd();
        process.WaitForExit();
        File.Delete(source);
        return (process.ExitCode, report);
    }
}
