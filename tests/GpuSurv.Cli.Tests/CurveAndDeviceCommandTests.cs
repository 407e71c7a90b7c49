using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

public sealed class CurveAndDeviceCommandTests
{
    [Fact]
    public void With_exact_times_each_group_gets_the_Kaplan_Meier_curve()
    {
        using var scratch = new Scratch();
        string data = scratch.Write("data.csv", "left,right,arm,note\n1,1,a,\n2,Inf,a,\n3,3,a,\n4,4,a,x\n5,5,=b,\n");
        var run = ToolRun.Of("curve", data, "--by", "arm", "--json", "--out", scratch["out"]);
        var steps = run.Json["curves"]!.AsArray().Single(curve => (string?)curve!["name"] == "a")!["steps"]!.AsArray();
        Assert.Equal(
            [(1, 0.75), (3, 0.375), (4, 0)],
            steps.Select(step => ((double)step!["right"]!, Math.Round((double)step["survival"]!, 6)))
        );
        Assert.Equal(["curve.csv", "curve.json", "report.html"], scratch.List("out"));
        Assert.Contains("'=b,5,5,0,NA,NA,TRUE", File.ReadAllLines(scratch["out/curve.csv"]));
    }

    [Fact]
    public void The_table_does_not_show_the_curve_falling_to_zero_after_the_last_visit()
    {
        using var scratch = new Scratch();
        string table = ToolRun.Of("curve", scratch.Write("data.csv", "left,right\n1,2\n3,Inf\n")).Succeeded().Output;
        Assert.Matches(@"\(1, 2\] +0\.5000\nThe curve is unknown after 3\.\n$", table);
    }

    [Fact]
    public void The_CPU_is_always_listed_as_usable() =>
        Assert.Contains(ToolRun.Of("devices", "--json").Json["devices"]!.AsArray(), device =>
            (string?)device!["backend"] == "cpu" && (bool)device["usable"]!
        );

    [Fact]
    public void The_emulator_agrees_with_the_CPU()
    {
        using var scratch = new Scratch();
        string data = scratch.Write("data.csv", "left,right,x\n0,1,0\n1,3,0\n3,3,0\n1,2,1\n2,4,1\n5,Inf,1\n");
        var result = ToolRun.Of("compare", "fit", data, "--pieces", "1", "--backend", "emulator", "--json").Json;
        Assert.Equal(("emulator", 0), ((string?)result["backend"], (int)result["unmatched"]!));
        Assert.InRange((int)result["numbers"]!, 10, 100);
        Assert.InRange((double)result["largestDifference"]!, 0, 1e-6);
    }

    [Theory]
    [InlineData("compare", "needs another command")]
    [InlineData("compare compare", "needs another command")]
    [InlineData("compare devices", "nothing to compare")]
    [InlineData("compare fit data.csv --backend cpu", "always runs the CPU")]
    public void A_comparison_with_no_second_side_is_refused(string line, string message) =>
        Assert.Contains(message, ToolRun.Refused(line.Split(' ')));

    [Fact]
    public void A_difference_is_absolute_for_small_numbers_and_relative_for_large_ones()
    {
        var first = JsonNode.Parse("""{ "a": [0.001, 1000], "b": 1, "seconds": 1 }""")!;
        var second = JsonNode.Parse("""{ "a": [0.101, 1250], "b": null, "seconds": 9 }""")!;
        Assert.Equal(new(2, 1, 0.25, "/a/1"), ResultDifference.Between(first, second));
    }
}
