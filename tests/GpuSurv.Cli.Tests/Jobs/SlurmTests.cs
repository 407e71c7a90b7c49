namespace GpuSurv.Cli.Tests;

public sealed class SlurmTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_cancelled_task_is_named_and_alone_resubmitted_and_odd_names_stay_text()
    {
        Assert.SkipUnless(PrivateSlurm.IsInstalled, "This needs Debian's slurmctld, slurmd, slurm-client and munge.");
        using var slurm = new PrivateSlurm();
        const string Column = "it's \"$(touch made)\" `a`",
            Data = "my $HOME's data.csv",
            Out = "o u't $PWD 100%a";
        string[] lines = File.ReadAllLines(ToolRun.Pbc);
        File.WriteAllLines(
            scratch[Data],
            [lines[0].Replace("albumin", $"\"{Column.Replace("\"", "\"\"")}\""), .. lines[1..]]
        );
        string[] job =
        [
            "fit",
            Data,
            "--covariates",
            $"age,{Column}",
            "--model",
            "weibull",
            "--bootstrap",
            "30",
            "--json",
        ];
        ToolRun Tool(params string[] more) =>
            slurm.Run(scratch.Folder, [ChildProcess.Dotnet, ChildProcess.ToolAssembly, .. job, .. more]);
        ToolRun Submit(params string[] more) =>
            Tool([
                "--out",
                Out,
                "--executor",
                "slurm",
                "--shards",
                "3",
                "--partition",
                "main",
                "--time-limit",
                "20",
                "--memory",
                "1G",
                .. more,
            ]);
        slurm.WaitForController();

        string array = (string)Submit().Json["arrayJob"]!;
        slurm.Run(scratch.Folder, "scancel", $"{array}_1").Succeeded();
        Assert.Empty(Submit().Json["submitted"]!.AsArray());
        slurm.OpenPartition();
        while (slurm.Run(scratch.Folder, "squeue", "--noheader").Succeeded().Output.Length > 0)
            Thread.Sleep(200);
        Assert.Contains("missing shard 2 of 3", File.ReadAllText(Path.Combine(scratch[Out], "slurm", "merge.log")));

        ToolRun rerun = Submit("--wait");
        Assert.Contains("Submitted shards 2 of 3", rerun.Error);
        Assert.Equal(Tool().Succeeded().Output, rerun.Succeeded().Output);
        Assert.Empty(Submit().Json["submitted"]!.AsArray());
        Assert.Equal([Data, Out], scratch.List());
    }

    [Fact]
    public void A_dry_run_prints_the_scripts_and_writes_nothing()
    {
        string[] flags =
        [
            "--executor",
            "slurm",
            "--shards",
            "8",
            "--gpus",
            "a100:2",
            "--memory",
            "8G",
            "--time-limit",
            "1-04:00",
            "--threads",
            "4",
            "--dry-run",
        ];
        string scripts = ToolRun.Of([.. LongJobs.Bootstrap(100), "--out", scratch["out"], .. flags]).Succeeded().Output;

        foreach (
            string line in (string[])
                ["--array=0-7", "--gres=gpu:a100:2", "--mem=8192M", "--time=1-04:00", "--cpus-per-task=4"]
        )
            Assert.Contains($"#SBATCH {line}\n", scripts);
        Assert.DoesNotContain("--executor", scripts);
        Assert.Empty(scratch.List());
    }
}
