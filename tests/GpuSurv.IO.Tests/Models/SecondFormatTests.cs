using System.Text.Json.Nodes;

namespace GpuSurv.IO.Tests;

/// <summary>The format of models with strata or an offset.</summary>
public sealed class SecondFormatTests
{
    private static readonly string Fixture = Repository.File("tests", "GpuSurv.IO.Tests", "Models", "format-2.json");

    [Fact]
    public void It_is_read_as_it_was_written()
    {
        FitResult fit = ModelFile.Load(Fixture);
        Assert.Equal(["site"], fit.StrataColumns);
        Assert.Equal(
            [("01", 60, 40), ("1", 40, 0)],
            fit.Strata.Select(each => (each.Name, each.Subjects, each.Events))
        );
        Assert.Equal(new(25, Clustered: true, Weighted: false), fit.Sandwich);
        var subjects = fit.Predict(
            [new("age", [60, 60]), new("score", [4, 4])],
            new() { Times = [1], Strata = ["01", "1"] }
        ).Subjects;
        double hazard = 0.1 * Math.Exp(1.5);
        double halfWidth = 1.959963984540054 * Math.Sqrt(100 * 0.0001 + 0.04);
        Assert.Equal(Math.Exp(-hazard * Math.Exp(halfWidth)), subjects[0].Survival[0].Lower!.Value, 1e-14);
        Assert.Equal(new(1), subjects[1].Survival[0]);
    }

    [Fact]
    public void It_survives_a_round_trip_and_fuzzing() => ModelFuzz.Check(ModelFile.Load(Fixture), 3000);

    [Fact]
    public void Only_strata_and_an_offset_need_it()
    {
        static int FormatOf(FitResult fit) => (int)JsonNode.Parse(ModelFuzz.Text(fit))!["format"]!;
        FitResult both = ModelFile.Load(Fixture);
        FitResult[] fits =
        [
            both with
            {
                Offset = null,
            },
            both.ForStratum("01"),
            both.ForStratum("01") with
            {
                Offset = null,
            },
        ];
        Assert.Equal([2, 2, 1], fits.Select(FormatOf));
    }

    [Theory]
    [InlineData("\"format\": 2", "\"format\": 1", "'format' must be 2")]
    [InlineData("\"name\": \"01\"", "\"name\": \"1\"", "'strata' must not repeat a name")]
    [InlineData("[0, 0.04, 0]", "[0, 0.04]", "'strata[0].covarianceRows' must have a value")]
    [InlineData("\"mean\": 3", "\"other\": 3", "'offset.mean' is missing")]
    public void Damage_is_named(string before, string after, string message)
    {
        string text = File.ReadAllText(Fixture).Replace(before, after);
        Assert.Contains(message, Assert.Throws<InputException>(() => ModelFile.Parse(text, "model.json")).Message);
    }
}
