namespace GpuSurv.Cli.Tests;

/// <summary>Sites that differ from a plain Slurm: by their variables, limits, clusters and busy controllers.</summary>
public sealed class SlurmSiteTests : IDisposable
{
    private const string Refusal = "echo 'sbatch: error: Batch job submission failed:";

    private static readonly string[] Job =
    [
        "fit",
        ToolRun.Pbc,
        "--covariates",
        "age",
        "--pieces",
        "1",
        "--bootstrap",
        "10",
        "--out",
        "out",
        "--executor",
        "slurm",
    ];

    private readonly Scratch scratch = new();
    private readonly MockSlurm mock = new();

    public void Dispose()
    {
        scratch.Dispose();
        mock.Dispose();
    }

    [Fact]
    public void In_a_real_slurm_flags_beat_variables_and_the_other_variables_hold()
    {
        Assert.SkipUnless(PrivateSlurm.IsInstalled, "This needs Debian's slurmctld, slurmd, slurm-client and munge.");
        using var slurm = new PrivateSlurm();
        string[] site =
        [
            "SBATCH_JOB_NAME=site",
            "SBATCH_PARTITION=absent",
            "SBATCH_ACCOUNT=site",
            "SBATCH_MEM_PER_CPU=100",
            "SBATCH_CONSTRAINT=absent",
            "SBATCH_TIMELIMIT=77",
            "SBATCH_ARRAY_INX=0-8",
            "SBATCH_WAIT=1",
            "SQUEUE_PARTITION=absent",
            "SQUEUE_STATES=running",
        ];
        string[] flags =
        [
            "--partition",
            "main",
            "--account",
            "abc@v100",
            "--memory",
            "1G",
            "--constraint",
            "fast|large",
            "--json",
        ];
        ToolRun Submit(string shards) =>
            slurm.Run(
                scratch.Folder,
                [.. site, ChildProcess.Dotnet, ChildProcess.ToolAssembly, .. Job, .. flags, "--shards", shards]
            );
        slurm.WaitForController();

        ToolRun tooMany = Submit("1002");
        Assert.Equal(ExitCode.BadInput, tooMany.Exit);
        Assert.Contains("Give --shards 1001 or fewer", tooMany.Error);

        var json = Submit("2").Json;
        string settings = $"{json["name"]} main abc@v100 1G fast|large 1:17:00";
        string[] queue = slurm
            .Run(scratch.Folder, "squeue", "--noheader", "--format=%i %j %P %a %m %f %l")
            .Succeeded()
            .Output.Trim()
            .Split('\n');
        Assert.Equal(
            [$"{json["arrayJob"]}_[0-1] {settings}", $"{json["mergeJob"]} {settings}"],
            queue.Order(StringComparer.Ordinal)
        );
        Assert.Empty(Submit("2").Json["submitted"]!.AsArray());
    }

    [Fact]
    public void The_merge_asks_for_no_gpu_and_runs_on_the_cpu()
    {
        string[] site =
        [
            "SBATCH_GRES=gpu:4,scratch:10",
            "SBATCH_GPUS=8",
            "SBATCH_MEM_PER_GPU=1G",
            "SBATCH_RESERVATION=ours",
        ];
        Submit(site, "--gpus", "a100:2", "--backend", "cuda", "--qos", "long").Succeeded();
        string[] calls = mock.Calls("sbatch");
        Assert.Contains("--gres=gpu:a100:2,scratch:10 ", calls[0]);
        Assert.DoesNotContain("SBATCH_GPUS", calls[0]);
        Assert.DoesNotContain("--gres", calls[1]);
        Assert.EndsWith("| SBATCH_GRES=scratch:10 SBATCH_RESERVATION=ours", calls[1]);
        Assert.All(calls, call => Assert.Contains("--qos=long", call));
        Assert.DoesNotContain("--gres", File.ReadAllText(scratch["out/slurm/merge.sh"]));
        Assert.Contains("--backend cpu", File.ReadAllText(scratch["out/slurm/merge.sh"]));
    }

    [Fact]
    public void A_partition_that_insists_on_a_gpu_still_gets_its_merge()
    {
        mock.Answer("sbatch", $"case \"$*\" in *--gres=gpu*) echo $call;; *) {Refusal} QOSMinGRES' >&2; exit 1;; esac");
        ToolRun run = Submit([], "--gpus", "1", "--json");
        Assert.Equal("3", (string?)run.Json["mergeJob"]);
        Assert.Contains("QOSMinGRES", run.Error);
    }

    [Fact]
    public void The_merge_the_wait_and_a_later_run_follow_the_cluster_that_answered()
    {
        mock.Answer("sbatch", "echo Welcome; echo \"$((40 + call));east\"");
        Assert.Equal("41", (string?)Submit(["SBATCH_CLUSTERS=west,east"], "--json").Json["arrayJob"]);
        Assert.Contains("--clusters=east --dependency=afterany:41 ", mock.Calls("sbatch")[1]);

        // The job is in the queue, the controller is busy twice, and then the merge has ended.
        mock.Answer(
            "squeue",
            """
            case $call in
              3|4) echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 1;;
              2) echo 'CLUSTER: east'; echo 41_1; echo 42;;
              *) echo 'CLUSTER: east'; echo 3 >merge.status; echo result >merge.result;;
            esac
            """
        );
        ToolRun waited = Submit([], "--wait");
        Assert.Equal((ExitCode.NotConverged, "result\n"), (waited.Exit, waited.Output));
        Assert.Equal(4, mock.Calls("squeue").Count(call => call.Contains("--clusters=east ")));
        Assert.Equal(2, mock.Calls("sbatch").Length);
    }

    [Fact]
    public void A_queue_that_cannot_be_read_is_not_taken_for_an_empty_one()
    {
        mock.Answer("squeue", "echo 'Unable to contact slurm controller' >&2; exit 1");
        ToolRun run = Submit([]);
        Assert.Equal(ExitCode.Failed, run.Exit);
        Assert.Contains("Unable to contact", run.Error);
        Assert.Empty(mock.Calls("sbatch"));
    }

    [Theory]
    [InlineData("slurm/merge.sh")]
    [InlineData("slurm/task-1.log")]
    [InlineData("slurm/merge.result")]
    [InlineData("report.html")]
    public void A_users_file_stops_the_submission(string name)
    {
        Directory.CreateDirectory(scratch["out/slurm"]);
        string path = scratch.Write($"out/{name}", "mine\n");
        ToolRun refused = Submit([]);
        Assert.Equal(ExitCode.BadInput, refused.Exit);
        Assert.Contains($"{name} was not written by GpuSurv", refused.Error);
        Assert.Equal("mine\n", File.ReadAllText(path));
        Assert.Empty(mock.Calls("sbatch"));

        Submit([], "--overwrite").Succeeded();
        Assert.Contains("--overwrite", File.ReadAllText(scratch["out/slurm/merge.sh"]));
    }

    [Fact]
    public void The_releases_scripts_are_replaced_unless_they_were_edited()
    {
        Directory.CreateDirectory(scratch["out/slurm"]);
        string Released(string name) =>
            File.ReadAllText(Repository.File("tests", "GpuSurv.Cli.Tests", "Jobs", "format-1", "slurm", name))
                .ReplaceLineEndings("\n");
        scratch.Write("out/slurm/merge.sh", Released("merge.sh"));
        scratch.Write("out/slurm/merge.log", "an earlier merge\n");
        scratch.Write("out/slurm/shards.sh", Released("shards.sh").Replace("\ncd ", "\nmodule load dotnet\ncd "));
        Assert.Contains("shards.sh was not written", Submit([]).Error);

        scratch.Write("out/slurm/shards.sh", Released("shards.sh"));
        Submit([]).Succeeded();
        File.AppendAllText(scratch["out/slurm/merge.sh"], "mail me\n");
        Assert.Contains("merge.sh has been changed", Submit([]).Error);
    }

    [Theory]
    [InlineData("--account", "a b")]
    [InlineData("--qos", "a\ntouch made")]
    [InlineData("--constraint", "a'b")]
    public void A_value_that_would_break_a_scripts_line_is_refused(string flag, string value) =>
        Assert.Contains($"{flag} cannot be", ToolRun.Refused([.. Job, "--shards", "2", flag, value, "--dry-run"]));

    private ToolRun Submit(string[] variables, params string[] flags) =>
        mock.Run(scratch.Folder, variables, [.. Job, "--shards", "2", .. flags]);
}
