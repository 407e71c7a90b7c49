using System.Text.Json.Nodes;
using GpuSurv.IO;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Cli.Tests;

public sealed class AssessCommandTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Cohort cohort;
    private readonly string visits,
        model;

    /// <summary>Few visits, so that some subjects are never seen again; and a third of the subjects drop out.</summary>
    public AssessCommandTests()
    {
        Cohort drawn = new AccuracyPopulation(visits: 4).Draw(150, new(1, 0));
        double[] ends =
        [
            .. drawn.FollowUp!.Visits.Select((own, i) => i % 3 == 0 ? Math.Ceiling(own.Count == 0 ? 1 : own[^1]) : 5),
        ];
        cohort = drawn with
        {
            FollowUp = drawn.FollowUp with { Ends = ends, DroppedOut = [.. ends.Select((_, i) => i % 6 == 0)] },
        };
        var rows = cohort.FollowUp.Visits.SelectMany(
            (own, i) =>
                own.Prepend(0)
                    .Select(time =>
                        $"{i},{time},{(time >= cohort.Right[i] ? 1 : 0)},{cohort.Covariates[0].Values[i]},{cohort.Covariates[1].Values[i]},{cohort.FollowUp.VisitCovariates![1].Values[i]},{ends[i]},{(i % 6 == 0 ? 1 : 0)},{"abc"[i % 3]}\n"
                    )
        );
        visits = scratch.Write("visits.csv", "id,time,state,x1,x2,x3,end,lost,site\n" + string.Concat(rows));
        model = Fit("first", "x1,x2");
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void The_command_gives_the_numbers_of_the_library_and_keeps_subjects_with_no_later_visit()
    {
        Assert.Contains(cohort.FollowUp!.Visits, own => own.Count == 0);
        var json = ToolRun
            .Of(
                "assess",
                model,
                visits,
                "--landmarks",
                "1,0.5",
                "--end",
                "end",
                "--visit-covariates",
                "x1,x3",
                "--visit-model",
                "poisson",
                "--after-event",
                "--dropout-model",
                "cox",
                "--dropout",
                "lost",
                "--dropout-covariates",
                "x2",
                "--threshold",
                "0.6",
                "--json"
            )
            .Json;
        Assessment expected = Survival.Assess(
            ModelFile.Load(model),
            cohort with
            {
                FollowUp = cohort.FollowUp with { DropOutCovariates = [cohort.Covariates[1]] },
            },
            new()
            {
                Landmarks = [0.5, 1],
                VisitModel = VisitModel.Poisson,
                AfterEvent = true,
                DropOutModel = DropOutModel.Cox,
                Threshold = 0.6,
            }
        );
        Assert.Equal(150, (double)json["subjects"]!);
        Assert.Equal(["unweighted", "model", "imputation", "ipw", "aipw"], Names(json));
        Assert.Equal(
            expected
                .Landmarks.SelectMany(at => at.Estimators)
                .SelectMany(e => new[] { e.PredictionError.Estimate, e.Brier.Estimate, e.Auc.Estimate }),
            json["landmarks"]!
                .AsArray()
                .SelectMany(at => at!["estimators"]!.AsArray())
                .SelectMany(e => new[] { (double)e!["predictionError"]!, (double)e["brier"]!, (double)e["auc"]! }),
            (a, b) => Math.Abs(a - b) < 1e-10
        );
    }

    [Fact]
    public void A_comparison_writes_its_tables_and_a_legible_report()
    {
        var run = ToolRun
            .Of(
                "assess",
                model,
                visits,
                "--versus",
                Fit("second", "x2,site"),
                "--landmarks",
                "0.5,1,2,99",
                "--end",
                "end",
                "--bootstrap",
                "10",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        Assert.Contains("First model less second", run.Output);
        Assert.Contains("landmark 99, which is past the end of follow-up", run.Error);
        Assert.Equal(["accuracy.csv", "accuracy.json", "report.html", "roc.csv"], scratch.List("out"));
        Assert.Equal(1 + 3 * 3 * 5, File.ReadAllLines(scratch["out/accuracy.csv"]).Length);
        var json = JsonNode.Parse(File.ReadAllText(scratch["out/accuracy.json"]))!;
        static double Auc(JsonNode? landmarks) => (double)landmarks![1]!["estimators"]![4]!["auc"]!;
        Assert.Equal(Auc(json["landmarks"]) - Auc(json["versus"]!["landmarks"]), Auc(json["differences"]), 1e-12);
        Browser.Inspect(scratch["out/report.html"]);
    }

    [Fact]
    public void Intervals_alone_give_three_estimators_and_the_reason()
    {
        var run = ToolRun.Of(
            "cross-validate",
            ToolRun.Pbc,
            "--landmarks",
            "3",
            "--lambda",
            "0.05",
            "--outer-folds",
            "3",
            "--json"
        );
        Assert.Equal(["unweighted", "model", "imputation"], Names(run.Json));
        Assert.Equal(3, (int)run.Json["outerFolds"]!);
        Assert.Contains("the data hold only intervals", run.Error);
    }

    [Fact]
    public void The_working_model_has_a_default_for_each_command_and_a_flag()
    {
        string Working(params string[] words) =>
            (string)ToolRun.Of([.. words, "--landmarks", "1", "--json"]).Json["workingModel"]!;
        string[] validate = ["cross-validate", ToolRun.Pbc, "--covariates", "age", "--lambda", "0.01"];
        Assert.Equal(
            ("assessed", "recalibrated"),
            (Working("assess", model, visits), Working("assess", model, visits, "--working-model", "recalibrated"))
        );
        Assert.Equal(
            ("recalibrated", "assessed"),
            (Working(validate), Working([.. validate, "--working-model", "assessed"]))
        );
    }

    [Fact]
    public void The_end_of_follow_up_is_never_a_candidate_for_selection()
    {
        var json = ToolRun
            .Of(
                "cross-validate",
                visits,
                "--landmarks",
                "1",
                "--lambda",
                "0",
                "--end",
                "end",
                "--dropout-model",
                "exponential",
                "--dropout",
                "lost",
                "--exclude",
                "site",
                "--json"
            )
            .Json;
        Assert.Equal(
            ["x1", "x2", "x3"],
            json["visitModel"]!["coefficients"]!.AsArray().Select(coefficient => (string)coefficient!["name"]!)
        );
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Assert.Contains("--landmarks", ToolRun.Refused("assess", model, visits));
        Assert.Contains(
            "The model's covariate 'x1' matches no column",
            ToolRun.Refused("assess", model, Repository.File("examples/pbc-ascites.csv"), "--landmarks", "1")
        );
        Assert.Contains("past the end of follow-up", ToolRun.Refused("assess", model, visits, "--landmarks", "50"));
        Assert.Contains("visits.csv, row", ToolRun.Refused("assess", model, visits, "--landmarks", "1", "--end", "2"));
        Assert.Contains(
            "no column 'stop'",
            ToolRun.Refused("assess", model, visits, "--landmarks", "1", "--end", "stop")
        );
        Assert.Contains(
            "--visit-covariates",
            ToolRun.Refused("assess", model, visits, "--landmarks", "1", "--visit-covariates", "y")
        );
        Assert.Contains(
            "without --dropout-model",
            ToolRun.Refused("assess", model, visits, "--landmarks", "1", "--dropout", "lost")
        );
        Assert.Contains(
            "1 for a drop-out",
            ToolRun.Refused(
                "assess",
                model,
                visits,
                "--landmarks",
                "1",
                "--end",
                "end",
                "--dropout-model",
                "cox",
                "--dropout",
                "x1"
            )
        );
        Assert.Contains(
            "file of intervals",
            ToolRun.Refused("cross-validate", ToolRun.Pbc, "--landmarks", "1", "--visit-model", "poisson")
        );
        Assert.Contains("'x1'", ToolRun.Refused("assess", model, ToolRun.Pbc, "--landmarks", "1"));
    }

    private static IEnumerable<string> Names(JsonNode json) =>
        json["landmarks"]![0]!["estimators"]!.AsArray().Select(estimator => (string)estimator!["name"]!);

    private string Fit(string name, string covariates)
    {
        ToolRun.Of("fit", visits, "--model", "weibull", "--covariates", covariates, "--out", scratch[name]).Succeeded();
        return scratch[$"{name}/model.json"];
    }
}
