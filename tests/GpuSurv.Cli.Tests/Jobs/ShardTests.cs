using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli.Tests;

public sealed class ShardTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("select PBC --penalty adaptive-lasso --lambda 0.02,0.005 --bootstrap 11 --retune")]
    [InlineData("fit PBC --covariates age,albumin --model weibull --bootstrap 20")]
    [InlineData("curve PBC --by treated --bootstrap 12")]
    [InlineData("screen examples/screen/phenotypes.csv --markers examples/screen/genotypes.bed")]
    [InlineData("study normal-small --datasets 4 --penalty lasso --subjects 100")]
    [InlineData("fit PBC --covariates age,albumin --model transformation --transform po --bootstrap 9")]
    [InlineData("cross-validate PBC --covariates age,albumin --lambda 0.01 --landmarks 5 --bootstrap 9")]
    [InlineData(
        "fit DATA --model marginal --cluster cluster --event-type type --bootstrap 6",
        "marginal --clusters 60"
    )]
    [InlineData("fit DATA --model mixed --cluster cluster --bootstrap 4", "mixed --clusters 60")]
    [InlineData("fit examples/counts.csv --model panel --bootstrap 4")]
    [InlineData(
        "fit DATA --model two-phase --pieces 2 --rate-pieces 2 --covariates x1,x2 --bootstrap 4",
        "two-phase --subjects 100 --predictors 6"
    )]
    [InlineData("fit DATA --model pooled --bootstrap 9", "pooled-two --subjects 150 --markers 2")]
    public void Results_do_not_depend_on_shards_or_threads(string command, string? design = null)
    {
        if (design is not null)
            ToolRun.Of(["simulate", .. design.Split(' '), "--out", scratch["drawn"]]).Succeeded();
        string[] words =
        [
            .. command
                .Split(' ')
                .Select(word =>
                    word switch
                    {
                        "PBC" => ToolRun.Pbc,
                        "DATA" => Path.Combine(scratch["drawn"], "data.csv"),
                        _ => word.StartsWith("examples", StringComparison.Ordinal) ? Repository.File(word) : word,
                    }
                ),
        ];
        string text = ToolRun.Of([.. words, "--threads", "1", "--out", scratch["whole"]]).Succeeded().Output;
        foreach (int shard in (int[])[3, 1, 2])
            ToolRun
                .Of([.. words, "--threads", $"{shard}", "--shard", $"{shard}/3", "--out", scratch["parts"]])
                .Succeeded();

        Assert.Equal(text, ToolRun.Of("merge", scratch["parts"]).Succeeded().Output);
        Assert.Equal(LongJobs.Results(scratch["whole"]), LongJobs.Results(scratch["parts"]));
    }

    [Fact]
    public void Merge_names_missing_repeated_damaged_and_foreign_shards()
    {
        string Name(string folder, int shard) => Path.Combine(scratch[folder], ShardSet.FileName(shard, 6));
        foreach (int shard in (int[])[1, 2, 3, 4])
            ToolRun.Of([.. LongJobs.Bootstrap(12), "--shard", $"{shard}/6", "--out", scratch["out"]]).Succeeded();
        ToolRun.Of([.. LongJobs.Bootstrap(12), "--seed", "2", "--shard", "5/6", "--out", scratch["other"]]).Succeeded();
        File.Move(Name("other", 5), Name("out", 5));
        File.Copy(Name("out", 1), Path.Combine(scratch["out"], "copy.gpusurv"));
        byte[] bytes = File.ReadAllBytes(Name("out", 2));
        bytes[^40] ^= 1;
        File.WriteAllBytes(Name("out", 2), bytes);
        string message = ToolRun.Refused("merge", scratch["out"]);

        Assert.Contains("missing shard 6 of 6", message);
        Assert.Contains("shard 1 is repeated, in copy.gpusurv and shard-1-of-6.gpusurv", message);
        Assert.Contains("shard-2-of-6.gpusurv is damaged", message);
        Assert.Contains("shard-5-of-6.gpusurv is foreign, from another job (--seed changed)", message);
        Assert.DoesNotContain("model.json", scratch.List("out"));
    }

    [Fact]
    public void Changed_data_are_refused_by_a_later_shard_and_by_merge()
    {
        string data = scratch.Write("data.csv", File.ReadAllText(ToolRun.Pbc));
        string[] words = ["fit", data, "--covariates", "age", "--bootstrap", "4", "--out", scratch["out"]];
        ToolRun.Of([.. words, "--shard", "1/2"]).Succeeded();
        File.WriteAllLines(data, File.ReadAllLines(data)[..^1]);

        Assert.Contains("the DATA file changed", ToolRun.Refused([.. words, "--shard", "2/2"]));
        Assert.Contains("the DATA file changed", ToolRun.Refused("merge", scratch["out"]));
    }

    [Theory]
    [InlineData("--shard 0/2 --out OUT --bootstrap 4", "no shard 0 of 2")]
    [InlineData("--shard 2 --out OUT --bootstrap 4", "as in 3/8")]
    [InlineData("--shard 1/2 --bootstrap 4", "without --out")]
    [InlineData("--shard 1/2 --out OUT", "nothing to split")]
    [InlineData("--shards 2", "without --executor")]
    [InlineData("--device-memory lots", "such as 500M")]
    [InlineData("--executor pbs --shards 2 --out OUT", "Choose from slurm")]
    [InlineData("--executor slurm --shards 2 --out OUT --dry-run", "nothing to split")]
    [InlineData(
        "--executor slurm --shards 2 --out OUT --bootstrap 4 --partition a;b --dry-run",
        "--partition cannot be"
    )]
    public void Misused_flags_are_refused(string flags, string message) =>
        Assert.Contains(
            message,
            ToolRun.Refused([
                "fit",
                ToolRun.Pbc,
                "--covariates",
                "age",
                .. flags.Split(' ').Select(word => word == "OUT" ? scratch["out"] : word),
            ])
        );

    [Fact]
    public void Shards_and_a_checkpoint_of_format_1_open_whole()
    {
        string fixtures = Repository.File("tests", "GpuSurv.Cli.Tests", "Jobs", "format-1");
        foreach (string file in Directory.GetFiles(fixtures, "*", SearchOption.AllDirectories))
        {
            string copy = scratch[Path.GetRelativePath(fixtures, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy);
        }

        string[] resume =
        [
            "fit",
            "cohort.csv",
            "--model",
            "weibull",
            "--bootstrap",
            "6",
            "--out",
            "interrupted",
            "--json",
        ];
        foreach (
            string[] words in (string[][])
                [
                    ["merge", "shards", "--json"],
                    resume,
                ]
        )
        {
            ToolRun run = ChildProcess.Run(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, .. words], scratch.Folder);
            Assert.Equal(
                double.Parse(File.ReadAllText(scratch["se.txt"]), null),
                (double)run.Json["coefficients"]![0]!["se"]!,
                1e-5
            );
            Assert.True(words[0] == "merge" || run.Error.Contains("Going on"));
        }
    }
}
