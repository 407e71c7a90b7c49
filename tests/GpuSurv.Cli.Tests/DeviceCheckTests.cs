using GpuSurv.Api;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using GpuSurv.Studies.DeviceChecks;

namespace GpuSurv.Cli.Tests;

public sealed class DeviceCheckTests
{
    private static readonly KernelCase Sound = RuntimeCases.All.First();

    private readonly CatalogEntry emulator = DeviceCatalog.Entries.Single(entry => entry.Kind == BackendKind.Emulator);
    private readonly DeviceCheck check;

    public DeviceCheckTests() => check = new(emulator.Device.Value, threads: 1, null, CancellationToken.None);

    private Outcome Outcome => new DeviceCheckView(emulator, check, threads: 1).ToOutcome([]);

    [Fact]
    public void A_sound_device_passes_in_both_precisions_and_is_timed()
    {
        FitResult fit = Survival.Fit(TinyStudy.Cohort, new() { Backend = BackendKind.Cpu });
        object Work(Job job)
        {
            Sound.Run(job.Backend as DeviceBackend);
            return fit;
        }

        check.Check([Sound]);
        check.Time([new SampleJob("sample", "rows", 7, units => (units, Work))], seconds: 0);

        Assert.Null(Outcome.Failure);
        Assert.StartsWith("PASSED: all 4 checks", Outcome.Text());
        Assert.Equal(["floats", "doubles", "floats", "doubles"], check.Verdicts.Select(verdict => verdict.Precision));
        Assert.Matches(@"\nsample +7 rows( +\d+\.\d{3}){3}\n", Outcome.Text());
    }

    [Theory]
    [InlineData(0.001, "differs from the CPU by 0.001")]
    [InlineData(double.NaN, "not finite")]
    public void A_wrong_answer_is_named_with_its_precision_and_nothing_is_timed(double error, string message)
    {
        IEnumerable<double> WrongInFloats(CheckRun run)
        {
            bool inFloats = run.Configure(new FitOptions()).OuterDevices is { UsesFloats: true };
            return Sound.Numbers(run).Append(inFloats ? error : 0);
        }

        check.Check([Sound, new("planted", WrongInFloats)]);
        check.Time(SampleJob.All, seconds: 0);

        Assert.Equal("The device failed 1 of 4 checks, first 'planted' in floats.", Outcome.Failure);
        Assert.Contains(message, Outcome.Text());
        Assert.Empty(check.Times);
    }

    [Fact]
    public void A_case_that_leaves_the_device_idle_fails()
    {
        check.Check([new("idle", _ => [1])]);

        Assert.Contains("No kernel ran", Outcome.Text());
    }

    [Fact]
    public void A_failing_device_gives_status_1_and_a_report_with_nothing_of_the_users()
    {
        Assert.SkipUnless(
            DeviceCatalog.Entries.Any(entry => entry is { Kind: BackendKind.OpenCL, IsGpu: false, Obstacle: null }),
            "Failures are injected by tests/opencl-on-pocl."
        );
        using var scratch = new Scratch();
        string[] words = ["devices", "--check", "--backend", "opencl", "--out", scratch["out"]];
        ToolRun run = ChildProcess.Run(
            "env",
            ["FAIL_OPENCL_AFTER=0", ChildProcess.Dotnet, ChildProcess.ToolAssembly, .. words],
            scratch.Folder
        );

        Assert.Equal(ExitCode.Failed, run.Exit);
        Assert.Contains("error: The device failed", run.Error);
        Assert.Equal([DeviceCheckView.TextFile, "devices.json"], scratch.List("out"));
        string shared = string.Concat(Directory.GetFiles(scratch["out"]).Select(File.ReadAllText));
        Assert.Contains("'gathered Hessian' in floats: The device", shared);
        Assert.Contains("CL_OUT_OF_RESOURCES", shared);
        Assert.DoesNotContain(scratch.Folder, shared);
        Assert.DoesNotMatch($@"\b({Environment.MachineName}|{Environment.UserName})\b", shared);
    }

    [Theory]
    [InlineData("devices --device 0", "without --check")]
    [InlineData("devices --check --backend cpu", "has no device")]
    [InlineData("devices --check --seconds -1", "must not be negative")]
    [InlineData("devices --check --backend emulator --device 99", "There is no device '99'")]
    public void A_check_that_makes_no_sense_is_refused(string line, string message) =>
        Assert.Contains(message, ToolRun.Refused(line.Split(' ')));
}
