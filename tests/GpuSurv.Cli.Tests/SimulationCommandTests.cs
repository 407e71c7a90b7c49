using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

public class SimulationCommandTests
{
    [Fact]
    public void Simulated_files_give_the_librarys_fit()
    {
        using var scratch = new Scratch();
        string[] simulate = ["simulate", "truncated", "--predictors", "20", "--seed", "4", "--dataset", "3"];
        Assert.Equal(0, ToolRun.Of([.. simulate, "--out", scratch["out"]]).Exit);
        string data = Path.Combine(scratch["out"], "data.csv");
        Cohort cohort = Simulation
            .Draw("truncated", new Dictionary<string, string> { ["predictors"] = "20" }, 4, 3)
            .Cohort!;
        var fit = ToolRun.Of(
            "fit",
            data,
            "--truncate-left",
            "entry",
            "--truncate-right",
            "cutoff",
            "--model",
            "weibull",
            "--json"
        );

        Assert.Equal(File.ReadAllText(data), ToolRun.Of(simulate).Output);
        Assert.Equal(
            Survival.Fit(cohort, new() { Model = new WeibullModel() }).LogLikelihood,
            (double)fit.Json["logLikelihood"]!,
            1e-8
        );
    }

    [Fact]
    public void A_study_writes_its_figures_and_a_readable_report()
    {
        using var scratch = new Scratch();
        var run = ToolRun.Of(
            "study",
            "normal-small",
            "--subjects",
            "100",
            "--datasets",
            "4",
            "--penalty",
            "lasso,adaptive-lasso",
            "--bootstrap",
            "10",
            "--json",
            "--out",
            scratch["out"]
        );
        var settings = new Dictionary<string, string>
        {
            ["subjects"] = "100",
            ["penalty"] = "lasso,adaptive-lasso",
            ["bootstrap"] = "10",
        };
        Figure error = Simulation
            .Study("normal-small", new() { DataSets = 4, Settings = settings })
            .Tables[0]
            .Rows[1]
            .Figures[2];
        JsonNode row = run.Json["tables"]![0]!["rows"]![1]!;

        Assert.Equal(error, new((double)row["values"]![2]!, (double)row["errors"]![2]!));
        Assert.Contains(
            $"adaptive-lasso exact cv,Median squared error,{error.Value},{error.Error}\n",
            File.ReadAllText(Path.Combine(scratch["out"], "study.csv"))
        );
        Browser.Inspect(Path.Combine(scratch["out"], "report.html"));
    }

    [Fact]
    public void No_design_takes_a_flag_that_the_commands_use_themselves()
    {
        foreach (ToolCommand command in CommandCatalog.All.OfType<DesignCommand>())
        {
            var all = command.Options.Concat(Flags.Output).Concat(JobFlags.Of(command));
            Assert.Distinct(all.Select(flag => flag.Name));
        }
    }

    [Theory]
    [InlineData("simulate normal --left-truncated 5", "does not apply")]
    [InlineData("simulate normal --folds 5", "does not apply to simulate")]
    [InlineData("study normal --datasets 0", "number of data sets")]
    [InlineData("fit PBC --threshold 0.2", "without --stepwise")]
    [InlineData("fit PBC --stepwise forward --bootstrap 10", "with --stepwise")]
    [InlineData("fit PBC --stepwise forward --threshold 5", "between 0 and 1")]
    [InlineData("select PBC --steepness 1", "to the lasso penalty")]
    public void Idle_and_bad_flags_are_refused(string command, string message) =>
        Assert.Contains(
            message,
            ToolRun.Refused([.. command.Split(' ').Select(word => word == "PBC" ? ToolRun.Pbc : word)])
        );

    [Fact]
    public void A_stepwise_model_is_saved_shown_and_predicts()
    {
        using var scratch = new Scratch();
        var run = ToolRun.Of(
            "fit",
            ToolRun.Pbc,
            "--model",
            "weibull",
            "--stepwise",
            "forward",
            "--unpenalized",
            "age",
            "--midpoint",
            "--out",
            scratch["out"]
        );

        Assert.Contains("Forward selection at p = 0.1", run.Output);
        Assert.Matches(@"\nage .* kept\n", run.Output);
        Assert.Contains("mid-points", run.Error);
        Assert.Equal(
            0,
            ToolRun.Of("predict", Path.Combine(scratch["out"], "model.json"), ToolRun.Pbc, "--times", "2").Exit
        );
        Browser.Inspect(Path.Combine(scratch["out"], "report.html"));
    }

    [Fact]
    public void Factors_and_named_groups_enter_whole_under_the_group_lasso()
    {
        using var scratch = new Scratch();
        Cohort cohort = Simulation.Draw("normal-small").Cohort!;
        string Line(int i) =>
            $"{cohort.Left[i]},{cohort.Right[i]},{(cohort.Covariates[0].Values[i] > 0 ? "B" : i % 2 == 0 ? "A" : "C")},"
            + string.Join(',', cohort.Covariates.Skip(1).Select(c => c.Values[i]));
        string data = scratch.Write(
            "data.csv",
            $"left,right,arm,x2,x3,x4,x5,x6,x7,x8,x9,x10\n{string.Join('\n', Enumerable.Range(0, 500).Select(Line))}"
        );
        bool[] Splits(params string[] flags)
        {
            JsonNode model = ToolRun.Of(["select", data, "--tune", "bic", "--json", .. flags]).Json;
            string[] names = [.. model["coefficients"]!.AsArray().Select(c => (string)c!["name"]!)];
            HashSet<string>[] path =
            [
                .. model["path"]!
                    .AsArray()
                    .Select(point => point!["positions"]!.AsArray().Select(j => names[(int)j!]).ToHashSet()),
            ];
            return
            [
                path.Any(chosen => chosen.Contains("arm=B") != chosen.Contains("arm=C")),
                path.Any(chosen => chosen.Contains("x9") != chosen.Contains("x5")),
            ];
        }

        Assert.Equal([true, true], Splits());
        Assert.Equal([false, true], Splits("--penalty", "group-lasso"));
        Assert.Equal([false, false], Splits("--penalty", "group-lasso", "--groups", "x5+x9"));
        Assert.Equal([true, true], Splits("--penalty", "sparse-group-lasso", "--groups", "x5+x9", "--alpha", "0.8"));
    }
}
