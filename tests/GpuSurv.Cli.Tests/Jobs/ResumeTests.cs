using GpuSurv.Runtime.Backends;

namespace GpuSurv.Cli.Tests;

public sealed class ResumeTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Log => Path.Combine(scratch["out"], Checkpoint.FileName);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_job_killed_at_fifty_random_moments_gives_the_bytes_of_an_unbroken_run()
    {
        string[] words = [.. LongJobs.Bootstrap(12_000), "--threads", "1"];
        ToolRun.Of([.. words, "--out", scratch["unbroken"]]).Succeeded();
        var random = new Random(1);
        long Saved() => new FileInfo(Log) is { Exists: true } log ? log.Length : 0;
        int resumed = 0;
        for (int kill = 0; kill < 50; kill++)
        {
            long before = Saved();
            using var job = ChildProcess.Start(
                ChildProcess.Dotnet,
                [ChildProcess.ToolAssembly, .. words, "--out", scratch["out"]],
                scratch.Folder
            );

            // Two kills in three fall while the process starts and reads its saved work, and the third just after it
            // has saved more.
            while (kill % 3 == 0 && !job.HasExited && Saved() == before)
                Thread.Sleep(1);
            Thread.Sleep(random.Next(kill % 3 == 0 ? 15 : 500));
            job.Kill();
            resumed += ChildProcess.Finish(job).Error.Contains("Going on") ? 1 : 0;
        }

        ToolRun.Of([.. words, "--out", scratch["out"]]).Succeeded();
        Assert.True(resumed >= 8, $"Only {resumed} runs resumed.");
        Assert.Equal(scratch.List("unbroken"), scratch.List("out"));
        Assert.Equal(LongJobs.Results(scratch["unbroken"]), LongJobs.Results(scratch["out"]));
    }

    [Fact]
    public void A_full_disk_stops_the_job_and_the_same_command_goes_on_but_a_changed_one_is_refused()
    {
        string[] words = [.. LongJobs.Bootstrap(1500), "--threads", "1", "--out", scratch["out"]];

        // A limit on file size stands in for the disk. The runtime's own code mapping is a file too, unless switched
        // off.
        ToolRun full = Shell("trap '' XFSZ; ulimit -f 60; DOTNET_EnableWriteXorExecute=0", words);
        Assert.Equal(ExitCode.Failed, full.Exit);
        Assert.Contains("Cannot save progress", full.Error);
        Assert.Contains("--seed changed", ToolRun.Refused([.. words, "--seed", "5"]));

        ToolRun resumed = ToolRun.Of([.. words, "--json"]);
        Assert.Contains("Going on", resumed.Error);
        Assert.Equal(
            ToolRun.Of([.. LongJobs.Bootstrap(1500), "--json"]).Succeeded().Output,
            resumed.Succeeded().Output
        );
        Assert.False(File.Exists(Log));
    }

    [Fact]
    public void A_named_device_that_fails_stops_with_its_work_saved()
    {
        Assert.SkipUnless(
            DeviceCatalog.Entries.Any(entry => entry is { Kind: BackendKind.OpenCL, IsGpu: false }),
            "Failures are injected by tests/opencl-on-pocl."
        );
        string[] words = [.. LongJobs.Bootstrap(400), "--out", scratch["out"]];
        ToolRun failed = Shell("FAIL_OPENCL_AFTER=900", [.. words, "--backend", "opencl", "--device-memory", "4M"]);

        Assert.Equal(ExitCode.Failed, failed.Exit);
        Assert.Contains("CL_OUT_OF_RESOURCES", failed.Error);
        Assert.DoesNotContain("   at ", failed.Error);
        Assert.Contains("saved work ran on the opencl", ToolRun.Of([.. words, "--backend", "cpu"]).Succeeded().Error);
    }

    private ToolRun Shell(string preamble, string[] words)
    {
        string? bash = ChildProcess.Find("bash");
        Assert.SkipWhen(bash is null, "This needs bash.");
        return ChildProcess.Run(
            bash,
            ["-c", $"{preamble} exec \"$@\"", "bash", ChildProcess.Dotnet, ChildProcess.ToolAssembly, .. words],
            scratch.Folder
        );
    }
}
