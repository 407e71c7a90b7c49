using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public sealed class UserFileTests : IDisposable
{
    private const string Mine = "id,weight\n1,70\n";

    private static readonly string[] Fit = ["fit", ToolRun.Pbc, "--covariates", "age", "--pieces", "1"];

    private readonly Scratch scratch = new();

    private string[] Out => ["--out", scratch.Folder];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("report.html", "curve DATA")]
    [InlineData("model.json", "fit DATA --covariates age")]
    [InlineData("baseline.csv", "fit DATA --covariates age --model transformation")]
    [InlineData("path.csv", "select DATA --covariates age --lambda 0.1,0.01")]
    [InlineData("data.csv", "simulate normal-small --subjects 20")]
    [InlineData("history.csv", "simulate transformation --subjects 20")]
    [InlineData("validation.csv", "simulate accuracy --subjects 20")]
    [InlineData("designs.json", "designs")]
    public void A_users_file_is_replaced_only_when_the_flag_says_so(string name, string command)
    {
        string[] words = [.. command.Split(' ').Select(word => word == "DATA" ? ToolRun.Pbc : word), .. Out];
        string path = scratch.Write(name, Mine),
            message = ToolRun.Refused(words);
        Assert.StartsWith($"error: {path} was not written by GpuSurv", message);
        Assert.Contains("--overwrite", message);
        Assert.Equal([name], scratch.List());
        Assert.Equal(Mine, File.ReadAllText(path));

        ToolRun.Of([.. words, "--overwrite"]).Succeeded();
        Assert.NotEqual(Mine, File.ReadAllText(path));
        ToolRun.Of(words).Succeeded();
    }

    [Fact]
    public void Files_that_a_run_does_not_write_are_removed_only_if_they_are_ours_and_unchanged()
    {
        string[] select = ["select", .. Fit[1..], "--lambda", "0.1,0.01", .. Out];
        scratch.Write("baseline.csv", Mine);
        ToolRun.Of(select).Succeeded();
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
        Assert.Equal(["baseline.csv", "coefficients.csv", "model.json", "report.html"], scratch.List());

        ToolRun.Of(select).Succeeded();
        File.AppendAllText(scratch["path.csv"], "my note\n");
        Assert.Contains("path.csv", ToolRun.Of([.. Fit, .. Out, "--overwrite"]).Succeeded().Error);
        Assert.EndsWith("my note\n", File.ReadAllText(scratch["path.csv"]));
        Assert.Equal(Mine, File.ReadAllText(scratch["baseline.csv"]));
    }

    [Theory]
    [InlineData("coefficients.csv")]
    [InlineData("model.json")]
    [InlineData("report.html")]
    public void A_result_in_which_one_letter_was_changed_is_the_users(string name)
    {
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
        string edited = File.ReadAllText(scratch[name]).Replace("age", "Age");
        scratch.Write(name, edited);
        Assert.Contains($"{name} has been changed", ToolRun.Refused([.. Fit, .. Out]));
        Assert.Equal(edited, File.ReadAllText(scratch[name]));
    }

    [Fact]
    public void An_input_is_never_replaced_by_whatever_name_it_is_reached()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Making links needs a privilege there.");
        Directory.CreateDirectory(scratch["deep/out"]);
        File.Copy(ToolRun.Pbc, scratch["deep/out/coefficients.csv"]);
        Directory.CreateSymbolicLink(scratch["folder"], "deep/out");
        File.CreateSymbolicLink(scratch["deep/out/link.csv"], "../out/coefficients.csv");
        ChildProcess.Run("ln", ["deep/out/coefficients.csv", "hard.csv"], scratch.Folder).Succeeded();
        foreach (
            string input in (string[])
                ["deep/out/coefficients.csv", "folder/coefficients.csv", "folder/link.csv", "hard.csv"]
        )
        {
            foreach (string folder in (string[])["deep/out", "folder"])
                Assert.Contains(
                    "coefficients.csv is an input",
                    ToolRun.Refused("fit", scratch[input], "--out", scratch[folder], "--overwrite")
                );
        }

        string[] history = [.. Fit[..4], "--model", "transformation", "--history", scratch["folder/link.csv"]];
        Assert.Contains("is an input", ToolRun.Refused([.. history, "--out", scratch["folder"], "--overwrite"]));

        File.CreateSymbolicLink(scratch["genotypes.bim"], scratch.Write("markers.tsv", Mine));
        string[] screen = ["screen", ToolRun.Pbc, "--markers", scratch.Write("genotypes.bed", "-")];
        Assert.Contains("markers.tsv is an input", ToolRun.Refused([.. screen, .. Out, "--overwrite"]));
    }

    [Fact]
    public void A_model_that_is_read_is_not_replaced_and_a_link_is_not_ours()
    {
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
        File.Copy(scratch["model.json"], scratch["predictions.json"]);
        Assert.Contains(
            "is an input",
            ToolRun.Refused(["predict", scratch["predictions.json"], ToolRun.Pbc, .. Out, "--overwrite"])
        );

        Assert.SkipWhen(OperatingSystem.IsWindows(), "Making links needs a privilege there.");
        File.Move(scratch["model.json"], scratch["kept.json"]);
        File.CreateSymbolicLink(scratch["model.json"], "kept.json");
        File.CreateSymbolicLink(scratch["curve.csv"], "nowhere");
        Assert.Contains("model.json is a link", ToolRun.Refused([.. Fit, .. Out]));
        Assert.Contains("curve.csv is a link", ToolRun.Refused(["curve", ToolRun.Pbc, .. Out]));
    }

    [Fact]
    public void A_merge_keeps_its_shards_when_it_is_refused_and_takes_the_flag_itself()
    {
        scratch.Write("report.html", Mine);
        ToolRun.Of([.. Fit, "--bootstrap", "10", "--shard", "1/1", .. Out]).Succeeded();
        Assert.Contains("report.html", ToolRun.Refused("merge", scratch.Folder));
        ToolRun.Of("merge", scratch.Folder, "--overwrite").Succeeded();
    }

    [Fact]
    public void A_users_file_with_the_checkpoints_name_is_kept()
    {
        string path = scratch.Write(Checkpoint.FileName, Mine);
        Assert.Contains(path, ToolRun.Refused([.. Fit, .. Out]));
        Assert.Equal(Mine, File.ReadAllText(path));
    }

    [Fact]
    public void The_library_replaces_the_file_that_a_program_names_and_adds_no_other()
    {
        Cohort cohort = CohortFile.Read(Repository.File("examples", "screen", "phenotypes.csv")).Cohort;
        ScreenResult screen = Survival.Screen(
            cohort,
            MarkerFile.Open(Repository.File("examples", "screen", "genotypes.bed")),
            new ScreenOptions()
        );
        ModelFile.Save(screen.NullFit, scratch.Write("saved.json", Mine));
        ScreenFile.Save(screen, scratch.Write("saved.tsv", Mine));
        Assert.Equal(screen.NullFit.LogLikelihood, ModelFile.Load(scratch["saved.json"]).LogLikelihood);
        Assert.Equal(screen.Count + 1, File.ReadAllLines(scratch["saved.tsv"]).Length);
        Assert.Equal(["saved.json", "saved.tsv"], scratch.List());

        // A command and a program can take turns at one file.
        ModelFile.Save(screen.NullFit, scratch["model.json"]);
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
        ModelFile.Save(screen.NullFit, scratch["model.json"]);
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
    }

    [Theory]
    [InlineData("ulimit -f 6;", "--out .", "report.html. The file has reached its size limit")]
    [InlineData(
        "ulimit -f 1;",
        "--json >printed",
        "standard output, so what is there is cut short. The file has reached its size limit"
    )]
    [InlineData("", "--out . >/dev/full", "standard output, so what is there is cut short. No space left")]
    public void A_write_that_fails_says_why_and_leaves_earlier_results_whole(
        string limit,
        string ending,
        string message
    )
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "This needs ulimit and /dev/full.");
        ToolRun.Of([.. Fit, .. Out]).Succeeded();
        scratch.Write("printed", "");
        var before = LongJobs.Results(scratch.Folder);

        // The runtime's own code mapping is a file too, unless switched off.
        string script = $"{limit} DOTNET_EnableWriteXorExecute=0 exec \"$@\" {ending}";
        string[] words =
        [
            "-c",
            script,
            "bash",
            ChildProcess.Dotnet,
            ChildProcess.ToolAssembly,
            "fit",
            ToolRun.Pbc,
            "--covariates",
            "age,albumin",
        ];
        ToolRun run = ChildProcess.Run("bash", words, scratch.Folder);
        Assert.Equal(ExitCode.Failed, run.Exit);
        Assert.Contains(message, run.Error);
        scratch.Write("printed", "");
        Assert.Equal(before, LongJobs.Results(scratch.Folder));
    }
}
