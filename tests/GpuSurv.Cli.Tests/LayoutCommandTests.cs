using System.Globalization;
using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Every command gives, for a table in another layout with its flags, what it gives for the plain table.
/// </summary>
public sealed class LayoutCommandTests : IDisposable
{
    private static readonly string Phenotypes = Repository.File("examples", "screen", "phenotypes.csv");
    private static readonly string Counts = Repository.File("examples", "counts.csv");

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("fit DATA --model weibull")]
    [InlineData("fit DATA --model transformation")]
    [InlineData("select DATA --lambda 0.01")]
    [InlineData("curve DATA")]
    [InlineData("screen DATA --markers MARKERS")]
    [InlineData("assess MODEL DATA --landmarks 2")]
    [InlineData("cross-validate DATA --landmarks 2 --lambda 0.01 --outer-folds 2")]
    public void Commands_on_intervals_take_flags_statuses_and_plinks_header(string command)
    {
        var rows = Rows(Phenotypes)
            .Select(row =>
                (Id: row[0], Left: row[1], Right: row[2], Seen: row[2] != "Inf", Others: $"{row[3]},{row[4]}")
            )
            .ToList();
        ToolRun.Of("fit", Phenotypes, "--model", "weibull", "--out", scratch["model"]).Succeeded();
        string expected = Run(command, Phenotypes);
        string flagged = Write(
            "id,left,right,e,age,sex",
            rows.Select(r => $"{r.Id},{r.Left},{(r.Seen ? $"{r.Right},yes" : $"{r.Left},no")},{r.Others}")
        );
        Assert.Equal(expected, Run($"{command} --event e", flagged));
        string coded = Write(
            "#FID,IID,a,b,s,age,sex",
            rows.Select(r => $"0,{r.Id},{r.Left},{(r.Seen ? $"{r.Right},3" : "-9,0")},{r.Others}")
        );
        Assert.Equal(expected, Run($"{command} --left a --right b --status s", coded));
    }

    [Theory]
    [InlineData("fit DATA --model panel --nodes 5")]
    [InlineData("fit DATA --model two-phase --pieces 1 --rate-pieces 1")]
    [InlineData("predict MODEL DATA --times 3")]
    public void Commands_on_counts_take_running_totals(string command)
    {
        var totals = new Dictionary<string, int>();
        string summed = Write(
            "id,time,count,x,arm",
            Rows(Counts)
                .Select(row =>
                    $"{row[0]},{row[1]},{totals[row[0]] = totals.GetValueOrDefault(row[0]) + int.Parse(row[2], CultureInfo.InvariantCulture)},{row[3]},{row[4]}"
                )
        );
        ToolRun.Of("fit", Counts, "--model", "panel", "--nodes", "5", "--out", scratch["model"]).Succeeded();
        Assert.Equal(Run(command, Counts), Run($"{command} --cumulative", summed));
    }

    [Theory]
    [InlineData("fit DATA --model pooled --late-entry")]
    [InlineData("fit DATA --model weibull")]
    [InlineData("fit DATA --model marginal")]
    public void Commands_on_states_take_other_numberings(string command)
    {
        var visits = Rows(Counts)
            .GroupBy(row => row[0])
            .Select(own =>
                own.Select(
                        (row, k) =>
                            (
                                Start: $"{row[0]},{row[1]}",
                                State: own.Take(k + 1).Any(before => before[2] != "0") ? 1 : 0,
                                X: row[3]
                            )
                    )
                    .ToList()
            )
            .ToList();
        string plain = Run(
            command,
            Write("id,time,state,x", visits.SelectMany(own => own.Select(v => $"{v.Start},{v.State},{v.X}")))
        );
        string other = Write(
            "id,time,state,x",
            visits.SelectMany(own =>
                own.Select(v => $"{v.Start},{v.State + 1},{v.X}")
                    .Append($"{own[0].Start.Split(',')[0]},50,7,{own[0].X}")
            )
        );
        Assert.Equal(plain, Run($"{command} --event-state 2 --censor-state 7", other));
    }

    [Fact]
    public void Predictions_take_codes_for_missing_values()
    {
        ToolRun.Of("fit", Phenotypes, "--out", scratch["model"]).Succeeded();
        const string Command = "predict MODEL DATA --times 2";
        Assert.Equal(
            Run(Command, Write("id,age,sex", ["a,NA,1", "b,60,0"])),
            Run($"{Command} --missing-code -9,?", Write("id,age,sex", ["a,-9,1", "b,60,0"]))
        );
    }

    [Fact]
    public void Layout_flags_survive_shards_and_the_merge()
    {
        var rows = Rows(ToolRun.Pbc)
            .Select((row, i) => $"{(row[2] == "Inf" ? $"{row[1]},1" : $"{row[2]},2")},{(i % 50 == 0 ? "-9" : row[4])}");
        string[] words =
        [
            "fit",
            Write("t,e,age", rows),
            "--time",
            "t",
            "--event",
            "e",
            "--missing-code",
            "-9,-8",
            "--resolution",
            "0.5",
            "--bootstrap",
            "6",
        ];
        string whole = ToolRun.Of(words).Succeeded().Output;
        foreach (string shard in (string[])["1/2", "2/2"])
            ToolRun.Of([.. words, "--shard", shard, "--out", scratch["parts"]]).Succeeded();
        Assert.Equal(whole, ToolRun.Of("merge", scratch["parts"]).Succeeded().Output);
    }

    [Theory]
    [InlineData("fit DATA --covariates age")]
    [InlineData("curve DATA")]
    [InlineData("screen DATA --covariates age --markers MARKERS")]
    [InlineData("cross-validate DATA --covariates age --landmarks 2 --lambda 0.01 --outer-folds 2")]
    public void A_doubt_reaches_the_terminal_the_json_and_the_report(string command)
    {
        var rows = Rows(Phenotypes)
            .Select(row => $"{row[0]},{row[1]},{(row[2] == "Inf" ? $"{row[1]},0" : $"{row[2]},1")},{row[3]}");
        var run = ToolRun.Of([
            .. Words(command, Write("id,left,right,q,age", rows)),
            "--json",
            "--quiet",
            "--out",
            scratch["out"],
        ]);
        foreach (
            string place in new[]
            {
                run.Error,
                run.Json["warnings"]!.ToJsonString(),
                File.ReadAllText(Path.Combine(scratch["out"], "report.html")),
            }
        )
            Assert.Contains("add --event q", place);
    }

    [Fact]
    public void A_doubt_is_shown_beside_the_refusal_that_it_explains() =>
        Assert.Contains("--event-state 2", ToolRun.Refused("fit", Write("id,time,state", ["a,1,1", "a,2,2", "b,1,1"])));

    [Theory]
    [InlineData("--open-code 01/02/9999", "read in one way")]
    [InlineData("--censor-state dead", "whole numbers")]
    [InlineData("--model panel --event e", "does not apply to the panel model")]
    [InlineData("--model pooled --cumulative", "does not apply to the pooled model")]
    public void A_bad_layout_flag_is_refused(string flags, string cause) =>
        Assert.Contains(cause, ToolRun.Refused(Words($"fit DATA {flags}", Counts)));

    private static IEnumerable<string[]> Rows(string path) =>
        File.ReadLines(path).Skip(1).Select(line => line.Split(','));

    private string Write(string header, IEnumerable<string> rows) =>
        scratch.Write("data.csv", string.Join('\n', rows.Prepend(header)));

    private string[] Words(string command, string data) =>
        [
            .. command
                .Split(' ')
                .Select(word =>
                    word switch
                    {
                        "DATA" => data,
                        "MODEL" => Path.Combine(scratch["model"], "model.json"),
                        "MARKERS" => Repository.File("examples", "screen", "genotypes.bed"),
                        _ => word,
                    }
                ),
        ];

    /// <summary>The result, less the warnings, which name the file and its rows.</summary>
    private string Run(string command, string data)
    {
        JsonObject json = ToolRun.Of([.. Words(command, data), "--json"]).Json.AsObject();
        json.Remove("warnings");
        return json.ToJsonString();
    }
}
