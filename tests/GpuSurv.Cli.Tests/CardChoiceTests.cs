using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

/// <summary>The tool on machines that the stand-in for NVIDIA's driver plays, each in a process of its own.</summary>
public sealed class CardChoiceTests : IDisposable
{
    private const string Unlike = "DEVICES=2 NAME=Small,Large MULTIPROCESSORS=20,128";

    private readonly Scratch scratch = new();

    public CardChoiceTests()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The stand-in needs Linux.");
        IEnumerable<string> rows = Enumerable
            .Range(0, 40)
            .Select(i => $"{i / 2},{1 + i % 2},{i / 2 % 5 + i % 2},{i / 2 % 3}\n");
        scratch.Write("counts.csv", $"id,time,count,x\n{string.Concat(rows)}");
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Unlike, "--backend cuda", "Large", "floats")]
    [InlineData(Unlike, "--device 0 --doubles", "Small", "doubles")]
    [InlineData($"{Unlike} DOUBLE_RATIO=2,64", "--device mall", "Small", "doubles")]
    [InlineData("DEVICES=2 NAME=Twin", "--backend cuda", "2 × Twin", "floats")]
    public void The_best_card_or_the_named_one_runs_and_is_named(
        string cards,
        string flags,
        string device,
        string precision
    )
    {
        ToolRun run = Fit(cards, $"{flags} --out out").Succeeded();
        JsonNode model = JsonNode.Parse(File.ReadAllText(scratch["out/model.json"]))!;

        Assert.Equal(("cuda", device), ((string?)model["backend"], (string?)model["device"]));
        Assert.Equal(new(device, precision, null), ModelFile.Load(scratch["out/model.json"]).Placement);
        Assert.Contains($"Device: {device}, in {precision}", run.Output);
        Assert.Contains($"<dt>Precision</dt><dd>{precision}</dd>", File.ReadAllText(scratch["out/report.html"]));
        Assert.DoesNotContain("Passed over", run.Error);
    }

    [Theory]
    [InlineData($"{Unlike} BUSY=2", "Small", "device 1 (Large): it failed to start: CUDA error 46")]
    [InlineData($"{Unlike} FREE_MB=8000,100", "Small", "device 1 (Large): only 105 of its")]
    [InlineData("DEVICES=2 NAME=Twin BUSY=1", "Twin", "device 0 (Twin): it failed to start")]
    public void A_busy_card_is_passed_over_with_a_warning(string cards, string device, string warning)
    {
        ToolRun run = Fit(cards, "--backend cuda --json");

        Assert.Equal(device, (string?)run.Json["device"]);
        Assert.Contains($"warning: Passed over {warning}", run.Error);
    }

    [Theory]
    [InlineData($"{Unlike} BUSY=2", "--device 1", ExitCode.Failed, "busy with another program")]
    [InlineData(
        "INIT_ERROR=803 DRIVER=12040",
        "",
        ExitCode.BadInput,
        "(CUDA 12.4) failed to start, with CUDA error 803"
    )]
    [InlineData("SM=120 DRIVER=12040", "", ExitCode.BadInput, "it has CUDA 12.4, and CUDA 12.8 is needed. Update")]
    [InlineData("SM=50 DRIVER=8000", "", ExitCode.BadInput, "it has CUDA 8.0, and CUDA 9.0 is needed. Update")]
    public void With_no_card_to_use_the_error_says_why(string cards, string flags, int exit, string message)
    {
        ToolRun run = Fit(cards, $"--backend cuda {flags}");

        Assert.Equal(exit, run.Exit);
        Assert.Contains(message, run.Error);
        Assert.DoesNotContain("   at ", run.Error);
    }

    [Fact]
    public void A_job_too_large_for_the_free_memory_moves_to_a_card_with_more_or_says_so()
    {
        const string Cards = $"{Unlike} MB=8000,16 FREE_MB=8000,2";
        IEnumerable<string> rows = Enumerable.Range(0, 15_000).Select(i => $"{i % 5},{i % 5 + 1 + i % 3},{i % 7}\n");
        scratch.Write("rows.csv", $"left,right,x\n{string.Concat(rows)}");
        const string Job = "fit rows.csv --pieces 1 --threads 1 --backend cuda --json";
        ToolRun moved = Run(StandIn.Folder, Cards, Job);
        ToolRun stopped = Run(StandIn.Folder, Cards, $"{Job} --device Large");

        Assert.Equal("Small", (string?)moved.Json["device"]);
        Assert.Contains("The job moved to Small", moved.Error);
        Assert.Equal(ExitCode.Failed, stopped.Exit);
        Assert.Contains("with 2 of its 17 MB free", stopped.Error);
    }

    [Fact]
    public void The_drivers_are_found_under_their_versioned_names()
    {
        File.Copy(Path.Combine(StandIn.Folder, "libcuda.so"), scratch["libcuda.so.1"]);
        string error = Run(scratch.Folder, "NAME=Card", "fit counts.csv --model panel --device none").Error;

        Assert.Contains("device 0 (Card)", error);

        // The child cannot see the adapter, which is called libOpenCL.so, and so has only the system's loader.
        foreach (var entry in Runtime.Backends.DeviceCatalog.Entries.Where(entry => entry.Kind == BackendKind.OpenCL))
            Assert.Contains(entry.Name, error);
    }

    /// <summary>This model compiles only one kernel, which keeps the process short.</summary>
    private ToolRun Fit(string cards, string flags) =>
        Run(StandIn.Folder, cards, $"fit counts.csv --model panel {flags}");

    private ToolRun Run(string libraries, string cards, string line)
    {
        IEnumerable<string> settings = cards.Split(' ').Select(setting => $"STANDIN_{setting}");
        string[] environment = [$"LD_LIBRARY_PATH={libraries}", "GPUSURV_BACKEND=", "GPUSURV_DOUBLES=", .. settings];
        string[] words = line.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        return ChildProcess.Run(
            "env",
            [.. environment, ChildProcess.Dotnet, ChildProcess.ToolAssembly, .. words],
            scratch.Folder
        );
    }
}
