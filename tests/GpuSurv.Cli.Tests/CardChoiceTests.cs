using System.Text.Json.Nodes;
using GpuSurv.Api;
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
        scratch.Write("two.csv", "left,right\n0,1\n0,1\n");
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void The_best_cards_that_are_free_run_and_are_named_and_busy_ones_get_a_warning()
    {
        const string Cards =
            "DEVICES=6 NAME=Small,Twin,Twin,Twin,Full,Busy MULTIPROCESSORS=20,60,60,60,128 "
            + "FREE_MB=8000,8000,8000,8000,100,8000 BUSY=34";
        ToolRun run = Curve(Cards, "--backend cuda --out out").Succeeded();

        Assert.Equal("2 × Twin", (string?)JsonNode.Parse(File.ReadAllText(scratch["out/curve.json"]))!["device"]);
        Assert.Contains("Device: 2 × Twin, in floats", run.Output);
        Assert.Contains("<dt>Precision</dt><dd>floats</dd>", File.ReadAllText(scratch["out/report.html"]));
        Assert.Contains("warning: Passed over device 5 (Busy): it failed to start: CUDA error 46", run.Error);
        Assert.Contains("warning: Passed over device 4 (Full): it has only 100 of", run.Error);
        Assert.Contains("warning: Passed over device 1 (Twin)", run.Error);
    }

    [Fact]
    public void A_card_is_chosen_by_part_of_its_name_and_keeps_fast_doubles()
    {
        JsonNode result = Curve($"{Unlike} DOUBLE_RATIO=2,16", "--device mall --json").Json;

        Assert.Equal("cuda", (string?)result["backend"]);
        Assert.Equal("Small", (string?)result["device"]);
        Assert.Equal("doubles", (string?)result["precision"]);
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
        ToolRun run = Curve(cards, $"--backend cuda {flags}");

        Assert.Equal(exit, run.Exit);
        Assert.Contains(message, run.Error);
        Assert.DoesNotContain("   at ", run.Error);
    }

    [Fact]
    public void A_job_too_large_for_the_free_memory_tries_the_card_with_more_and_then_says_so()
    {
        // A design of 1.2 MB, where a job may have half of what is free.
        static string Cells(Func<int, string> cell) => string.Join(',', Enumerable.Range(0, 2400).Select(cell));
        static string Row(int i) => $"{i % 5},{i % 5 + 1 + i % 3},{Cells(j => $"{(i * 31 + j) * (i + j) % 101}")}\n";
        string rows = string.Concat(Enumerable.Range(0, 64).Select(Row));
        scratch.Write("wide.csv", $"left,right,{Cells(j => $"x{j}")}\n{rows}");

        const string Job = "select wide.csv --pieces 1 --lambda 5 --threads 1 --backend cuda";
        ToolRun run = Run(StandIn.Folder, $"{Unlike} MB=8 FREE_MB=2,1", Job);

        Assert.Equal(ExitCode.Failed, run.Exit);
        Assert.Contains("more memory than Small can give, with 2 of 8 MB free", run.Error);
    }

    [Fact]
    public void A_saved_model_and_its_report_say_why_auto_chose_the_CPU()
    {
        ToolRun.Of("fit", ToolRun.Pbc, "--backend", "auto", "--out", scratch["out"]).Succeeded();

        Assert.Equal(
            new("processor", "doubles", AutoChoice.SmallJob),
            ModelFile.Load(scratch["out/model.json"]).Placement
        );
        Assert.Contains(AutoChoice.SmallJob, File.ReadAllText(scratch["out/report.html"]));
    }

    [Fact]
    public void The_drivers_are_found_under_their_versioned_names()
    {
        File.Copy(Path.Combine(StandIn.Folder, "libcuda.so"), scratch["libcuda.so.1"]);
        string error = Run(scratch.Folder, "NAME=Card", "curve two.csv --device none").Error;

        Assert.Contains("device 0 (Card)", error);

        // The child cannot see the adapter, which is called libOpenCL.so, and so has only the system's loader.
        foreach (var entry in Runtime.Backends.DeviceCatalog.Entries.Where(entry => entry.Kind == BackendKind.OpenCL))
            Assert.Contains(entry.Name, error);
    }

    /// <summary>This curve needs only two kernels, which keeps the process short.</summary>
    private ToolRun Curve(string cards, string flags) => Run(StandIn.Folder, cards, $"curve two.csv {flags}");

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
