using System.Text.Json.Nodes;

namespace GpuSurv.IO.Tests;

public sealed class ModelFileTests
{
    private static readonly string Fixture = Repository.File("tests", "GpuSurv.IO.Tests", "Models", "format-1.json");

    [Fact]
    public void Format_1_is_read_as_it_was_written()
    {
        var fit = ModelFile.Load(Fixture);
        Assert.Equal(
            ("piecewise", true, 100, 40, -120.5, 7),
            (fit.Model, fit.Converged, fit.Subjects, fit.Events, fit.LogLikelihood, fit.Seed)
        );
        Assert.Equal([0.05, -1, 0, double.NaN], fit.Coefficients.Select(c => c.Estimate));
        Assert.Equal(
            new("age", 0.05)
            {
                StandardError = 0.01,
                Lower = 0.03,
                Upper = 0.07,
                SelectionFrequency = 1,
                Mean = 50,
                Scale = 10,
            },
            fit.Coefficients[0]
        );
        Assert.Equal(["A", "B"], Assert.Single(fit.Factors).Levels);
        Assert.Equal(new(200, 1, false), fit.Bootstrap);
        Assert.Equal(
            (PenaltyKind.ElasticNet, TuningRule.OneStandardError, 0.03),
            (fit.Selection!.Penalty, fit.Selection.Tune!.Value, fit.Selection.Lambda)
        );
        Assert.Equal([0.05, -1, 0, 0], fit.Selection.Path[1].Estimates);
        Assert.Equal(0.1 * Math.Exp(-2), ((PiecewiseBaseline)fit.Baseline!).Rates[0], 1e-15);
    }

    [Fact]
    public void The_writer_still_writes_every_member_of_format_1()
    {
        var written = Leaves(ModelFuzz.Text(ModelFile.Load(Fixture)));
        foreach (var (place, leaf) in Leaves(File.ReadAllText(Fixture)).Where(leaf => leaf.Key != "/version"))
        {
            if (StrictJson.AsNumber(leaf) is { } number)
                Assert.Equal(number, StrictJson.AsNumber(written[place])!.Value, 1e-15);
            else
                Assert.True(JsonNode.DeepEquals(leaf, written[place]), place);
        }
    }

    [Fact]
    public void A_selected_model_survives_a_round_trip_and_fuzzing() => ModelFuzz.Check(ModelFile.Load(Fixture), 3000);

    [Fact]
    public void A_Weibull_model_with_odd_names_survives_a_round_trip_and_fuzzing() =>
        ModelFuzz.Check(Weibull(0.1 + 0.2));

    [Fact]
    public void Infinite_estimates_are_null_in_the_file_and_infinite_after_loading()
    {
        string text = ModelFuzz.Text(Weibull(double.NegativeInfinity) with { Converged = false });
        Assert.Null(JsonNode.Parse(text)!["coefficients"]![0]!["estimate"]);
        Assert.Equal(double.NegativeInfinity, ModelFile.Parse(text, "model.json").Coefficients[0].Estimate);
    }

    [Fact]
    public void A_covariate_near_1e9_predicts_the_same_after_loading_although_its_baseline_at_zero_underflows()
    {
        var fit = Weibull(1) with { Coefficients = [new("x", 1) { Mean = 1e9 }], Covariance = null };
        var loaded = ModelFile.Parse(ModelFuzz.Text(fit), "model.json");
        var prediction = loaded.Predict([new("x", [1e9 + 1])], new() { Times = [4] });
        Assert.Equal(Math.Exp(-Math.E), prediction.Subjects[0].Survival[0].Estimate, 1e-14);
    }

    [Theory]
    [InlineData("\"format\": 1", "\"format\": 3", "is in model format 3, but GpuSurv")]
    [InlineData("\"format\": 1", "\"format\": 2", "'format' must be 1")]
    [InlineData("\"format\": 1", "\"format\": 0", "'format' must be 1")]
    [InlineData("\"format\": 1", "\"other\": 1", "is not a GpuSurv model file")]
    [InlineData("\"seed\": 7,", "\"seed\": 7", "broken at line 12")]
    [InlineData("\"seed\": 7,", "\"seed\": 7, \"seed\": 8,", "damaged")]
    [InlineData("\"estimate\": 0.05,", "\"estimate\": null,", "'coefficients[0].estimate' is missing")]
    [InlineData("\"estimate\": 0.05,", "\"estimate\": 1e999,", "'coefficients[0].estimate' must be a number")]
    [InlineData("\"noise\"", "\"age\"", "must not repeat a name")]
    [InlineData("[0.1, 0.2]", "[0.1]", "'baselineAtMeans.rates' must have one more value")]
    [InlineData("[0.1, 0.2]", "[0.1, -0.2]", "must not be negative")]
    [InlineData("[0, 1, 2]", "[0, 1, 9]", "'covariance.positions' must hold different positions below 4")]
    [InlineData("\"kind\": \"piecewise\"", "\"kind\": \"spline\"", "'baselineAtMeans.kind' must be one of")]
    [InlineData("/coefficients/3/estimate", "/coefficients/0/estimate", "must point to a null")]
    public void Damage_is_named(string before, string after, string message) =>
        Assert.Contains(
            message,
            Assert
                .Throws<InputException>(() =>
                    ModelFile.Parse(File.ReadAllText(Fixture).Replace(before, after), "model.json")
                )
                .Message
        );

    [Fact]
    public void Members_from_a_later_version_of_the_same_format_are_ignored() =>
        Assert.Equal(
            7,
            ModelFile
                .Parse(File.ReadAllText(Fixture).Replace("\"seed\"", "\"later\": [{}], \"seed\""), "model.json")
                .Seed
        );

    [Theory]
    [InlineData("absent.json", "does not exist")]
    [InlineData("examples", "is a folder")]
    [InlineData("examples/pbc-ascites.csv", "is not a GpuSurv model file")]
    public void The_wrong_file_is_named(string name, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => ModelFile.Load(Repository.File(name))).Message);

    private static Dictionary<string, JsonNode?> Leaves(string text)
    {
        var leaves = new Dictionary<string, JsonNode?>();
        StrictJson.VisitLeaves(JsonNode.Parse(text), leaves.Add);
        return leaves;
    }

    private static FitResult Weibull(double estimate) =>
        new()
        {
            Model = "weibull",
            Backend = "opencl",
            Converged = true,
            Subjects = 10.5,
            Events = 3,
            LogLikelihood = -1.0 / 3,
            Seed = long.MinValue,
            Coefficients =
            [
                new("</script>\"µ/~😀\n", estimate)
                {
                    StandardError = 1e-300,
                    PValue = double.Epsilon,
                    Mean = 1,
                },
            ],
            BaselineAtMeans = new WeibullBaseline(2, 0.25),
            Covariance = new(
                [0],
                [
                    [1, 0, 0],
                    [0, 1, 0],
                    [0, 0, double.PositiveInfinity],
                ]
            ),
            Tests = [new("Likelihood ratio", 3.2, 1, 0.07)],
        };
}
