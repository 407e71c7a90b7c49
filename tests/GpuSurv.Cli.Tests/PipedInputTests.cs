using System.Diagnostics;
using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

/// <summary>An input named "-".</summary>
public class PipedInputTests
{
    private static readonly string[] Fit = ["--covariates", "age,albumin", "--threads", "1", "--json"];

    [Fact]
    public void A_piped_table_gives_the_files_fit_and_a_piped_model_its_predictions()
    {
        using var scratch = new Scratch();
        ToolRun piped = Pipe(File.ReadAllBytes(ToolRun.Pbc), scratch, ["fit", "-", .. Fit, "--out", "out"]);
        JsonNode direct = ToolRun.Of(["fit", ToolRun.Pbc, .. Fit]).Json;

        Assert.Equal(direct["coefficients"]!.ToJsonString(), piped.Json["coefficients"]!.ToJsonString());
        Assert.Contains("from standard input", piped.Error);

        string[] predict = [ToolRun.Pbc, "--times", "2", "--json"];
        ToolRun predicted = Pipe(File.ReadAllBytes(scratch["out/model.json"]), scratch, ["predict", "-", .. predict]);
        Assert.Equal(
            ToolRun.Of(["predict", scratch["out/model.json"], .. predict]).Output,
            predicted.Succeeded().Output
        );
    }

    [Fact]
    public void Compare_reads_piped_Parquet_for_each_of_its_runs()
    {
        using var scratch = new Scratch();
        byte[] table = File.ReadAllBytes(Repository.File("tests", "GpuSurv.IO.Tests", "Samples", "duckdb.parquet"));

        JsonNode compared = Pipe(table, scratch, "compare", "curve", "-", "--backend", "emulator", "--json").Json;

        Assert.NotEqual(0, (int)compared["numbers"]!);
    }

    [Fact]
    public void A_piped_job_has_no_checkpoint_since_nothing_tells_its_data_from_others()
    {
        Invocation Job(string data) => Parser.Parse(Parser.FindCommand("fit"), [data]);

        Assert.True(JobRecipe.CanIdentify(Job(ToolRun.Pbc)));
        Assert.False(JobRecipe.CanIdentify(Job("-")));
    }

    [Theory]
    [InlineData("fit - --bootstrap 10 --shard 1/2 --out OUT", "Save standard input as a file")]
    [InlineData(
        "fit - --bootstrap 10 --executor slurm --shards 2 --dry-run --out OUT",
        "Save standard input as a file"
    )]
    [InlineData("screen - --markers -", "Only one input")]
    [InlineData("predict - - --times 1", "Only one input")]
    public void What_a_pipe_cannot_serve_is_refused_before_it_is_read(string words, string cause)
    {
        using var scratch = new Scratch();
        Assert.Contains(
            cause,
            ToolRun.Refused([.. words.Split(' ').Select(word => word == "OUT" ? scratch["out"] : word)])
        );
    }

    private static ToolRun Pipe(byte[] input, Scratch scratch, params string[] words)
    {
        using var process = Process.Start(
            new ProcessStartInfo(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, .. words])
            {
                WorkingDirectory = scratch.Folder,
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        using (Stream pipe = process.StandardInput.BaseStream)
            pipe.Write(input);
        return ChildProcess.Finish(process);
    }
}
