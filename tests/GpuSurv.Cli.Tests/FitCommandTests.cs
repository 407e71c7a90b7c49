using System.Globalization;
using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public sealed class FitCommandTests : IDisposable
{
    // Exact times with one hazard: 3 events in 6 years without x, and 2 in 10 with it.
    private const string Exact = "left,right,x\n1,1,0\n2,2,0\n3,3,0\n2,2,1\n3,3,1\n5,Inf,1\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void An_exponential_fit_shows_the_values_worked_on_paper_in_every_form()
    {
        var run = ToolRun
            .Of("fit", scratch.Write("data.csv", Exact), "--pieces", "1", "--out", scratch["out"])
            .Succeeded();
        Assert.Matches(@"(?m)^x +-0\.9163 +0\.9129 +0\.400 +0\.0668 to 2\.39 +0\.32$", run.Output);
        Assert.Equal(["coefficients.csv", "model.json", "report.html"], scratch.List("out"));

        var model = JsonNode.Parse(File.ReadAllText(scratch["out/model.json"]))!;
        Assert.Equal(0.5, (double)model["baseline"]!["rates"]![0]!, 1e-6);
        Assert.Equal(3 * Math.Log(0.5) + 2 * Math.Log(0.2) - 5, (double)model["logLikelihood"]!, 1e-9);
        string[] cells = File.ReadAllLines(scratch["out/coefficients.csv"])[1].Split(',');
        Assert.Equal(
            (double)model["coefficients"]![0]!["estimate"]!,
            double.Parse(cells[1], CultureInfo.InvariantCulture)
        );

        // The hazard with x is 0.2, and its logarithm has the variance 1/2.
        var survival = ToolRun
            .Of("predict", scratch["out/model.json"], scratch["data.csv"], "--times", "5", "--json")
            .Json["subjects"]![5]!["survival"]![0]!;
        Assert.Equal(Math.Exp(-1), (double)survival["estimate"]!, 1e-6);
        Assert.Equal(Math.Exp(-Math.Exp(-1.959964 * Math.Sqrt(0.5))), (double)survival["upper"]!, 1e-5);
    }

    [Fact]
    public void A_Weibull_median_and_its_interval_are_those_of_survreg()
    {
        ToolRun
            .Of(
                "fit",
                ToolRun.Pbc,
                "--covariates",
                "age,albumin,log_bilirubin",
                "--model",
                "weibull",
                "--out",
                scratch.Folder
            )
            .Succeeded();
        var median = ToolRun.Of("predict", scratch["model.json"], ToolRun.Pbc, "--quantiles", "0.5", "--json").Json[
            "subjects"
        ]![0]!["quantiles"]![0]!;
        // From predict(type = "uquantile", p = 0.5, se.fit = TRUE) of R's survival package.
        Assert.Equal(2.87139494, Math.Log((double)median["estimate"]!), 1e-5);
        Assert.Equal(0.23663711, Math.Log((double)median["upper"]! / (double)median["estimate"]!) / 1.959964, 1e-5);
    }

    public static TheoryData<string, Func<SelectOptions, SelectOptions>> Selections() =>
        new()
        {
            {
                "--folds 3 --seed 5 --tune cv-1se",
                o => o with { Folds = 3, Seed = 5, Tune = TuningRule.OneStandardError }
            },
            {
                "--penalty elastic-net --alpha 0.3 --tune aic",
                o => o with { Penalty = PenaltyKind.ElasticNet, Alpha = 0.3, Tune = TuningRule.Aic }
            },
            {
                "--penalty mcp --gamma 5 --no-standardize",
                o => o with { Penalty = PenaltyKind.Mcp, Gamma = 5, Standardize = false }
            },
            {
                "--penalty adaptive-lasso --one-step",
                o => o with { Penalty = PenaltyKind.AdaptiveLasso, OneStep = true }
            },
            {
                "--unpenalized log_a*,age --cuts 3,6",
                o =>
                    o with
                    {
                        Unpenalized = ["log_alk_phos", "log_ast", "age"],
                        Model = new PiecewiseModel { Cuts = [3, 6] },
                    }
            },
            {
                "--penalty group-lasso --groups log_a*,age+stage",
                o =>
                    o with
                    {
                        Penalty = PenaltyKind.GroupLasso,
                        Groups =
                        [
                            ["log_alk_phos", "log_ast"],
                            ["age", "stage"],
                        ],
                    }
            },
            {
                "--bootstrap 10 --retune --level 0.8 --model weibull",
                o => o with { Bootstrap = 10, Retune = true, Level = 0.8, Model = new WeibullModel() }
            },
            {
                "--solver em --pieces 2 --tune bic",
                o =>
                    o with
                    {
                        Solver = SolverKind.Em,
                        Model = new PiecewiseModel { Pieces = 2 },
                        Tune = TuningRule.Bic,
                    }
            },
        };

    [Theory]
    [MemberData(nameof(Selections), DisableDiscoveryEnumeration = true)]
    public void Flags_give_what_the_same_options_give_in_the_library(
        string flags,
        Func<SelectOptions, SelectOptions> change
    )
    {
        var fit = Survival.Select(CohortFile.Read(ToolRun.Pbc).Cohort, change(new() { Lambdas = [0.08, 0.03, 0.01] }));
        ModelFile.Save(fit, scratch["library.json"]);
        var run = ToolRun
            .Of(["select", ToolRun.Pbc, "--lambda", "0.08,0.03,0.01", "--json", .. flags.Split(' ')])
            .Succeeded();
        Assert.Equal(File.ReadAllText(scratch["library.json"]), run.Output);
    }

    [Fact]
    public void A_second_run_leaves_no_file_of_the_first()
    {
        var run = ToolRun
            .Of("select", ToolRun.Pbc, "--cuts", "2,4,7", "--json", "--quiet", "--out", scratch.Folder)
            .Succeeded();
        Assert.Equal((run.Output, ""), (File.ReadAllText(scratch["model.json"]), run.Error));
        Assert.Single(File.ReadLines(scratch["path.csv"]), line => line.Split(',')[1] == "TRUE");
        ToolRun.Of("fit", ToolRun.Pbc, "--out", scratch.Folder).Succeeded();
        Assert.Equal(["coefficients.csv", "model.json", "report.html"], scratch.List());
    }

    [Fact]
    public void A_fit_that_does_not_converge_is_marked_everywhere_and_exits_3()
    {
        var run = ToolRun.Of("fit", ToolRun.Pbc, "--max-iterations", "1", "--out", scratch.Folder);
        Assert.Equal(ExitCode.NotConverged, run.Exit);
        Assert.StartsWith("NOT CONVERGED", run.Output);
        Assert.False(ModelFile.Load(scratch["model.json"]).Converged);
        Assert.All(File.ReadLines(scratch["coefficients.csv"]).Skip(1), line => Assert.Contains(",FALSE,", line));
        Assert.Contains("Not converged", File.ReadAllText(scratch["report.html"]));
    }

    [Theory]
    [InlineData("left,right\n1,2\n3,2\n", "row 3")]
    [InlineData("left,right\n1,2\n-1,2\n", "row 3")]
    [InlineData("left,right\n1,Inf\n2,Inf\n", "event")]
    public void Bad_data_exit_2_and_write_nothing(string table, string cause)
    {
        Assert.Contains(cause, ToolRun.Refused("fit", scratch.Write("data.csv", table), "--out", scratch["out"]));
        Assert.Equal(["data.csv"], scratch.List());
    }

    [Fact]
    public void Dropped_rows_are_warned_of_even_when_quiet_and_are_kept_in_the_model_file()
    {
        var run = ToolRun.Of(
            "fit",
            scratch.Write("data.csv", Exact + "1,2,NA\n"),
            "--pieces",
            "1",
            "--json",
            "--quiet"
        );
        Assert.Contains("left out 1 row", run.Error);
        Assert.Contains("left out 1 row", (string?)run.Json["warnings"]![0]);
    }

    [Fact]
    public void The_progress_bar_shows_only_on_a_terminal()
    {
        string[] words = ["fit", ToolRun.Pbc, "--covariates", "age", "--pieces", "1", "--bootstrap", "20"];
        Assert.Matches(
            @"\r.+ \[[#.]+\] \d+/\d+",
            ToolRun.Of(words, terminal: true, CancellationToken.None).Succeeded().Error
        );
        Assert.DoesNotContain('\r', ToolRun.Of(words).Error);
        Assert.Empty(ToolRun.Of([.. words, "--quiet"], terminal: true, CancellationToken.None).Error);
    }

    [Fact]
    public void A_signal_stops_a_long_job_and_leaves_no_results()
    {
        string? bash = ChildProcess.Find("bash");
        Assert.SkipWhen(bash is null, "Sending a signal needs bash.");
        using var job = ChildProcess.Start(
            ChildProcess.Dotnet,
            [ChildProcess.ToolAssembly, "select", ToolRun.Pbc, "--bootstrap", "200000", "--retune", "--out", "out"],
            scratch.Folder
        );
        Assert.StartsWith("Read 265 rows", job.StandardError.ReadLine());
        // SIGTERM shares its handler with Ctrl-C, which a test runner in the background may have been told to ignore.
        ChildProcess.Run(bash, ["-c", $"kill -TERM {job.Id}"], scratch.Folder).Succeeded();
        var run = ChildProcess.Finish(job);
        Assert.Equal((ExitCode.Failed, "", Tool.Interrupted), (run.Exit, run.Output, run.Error.Trim()));
        Assert.All(Directory.GetFiles(scratch.Folder, "*", SearchOption.AllDirectories), file =>
            Assert.EndsWith(Checkpoint.FileName, file)
        );
    }
}
