using System.IO.Compression;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// The archive holds a small screen of two blocks, the checkpoints and shards that release 0.1.0 saved for it, and the
/// commands.
/// </summary>
public sealed class ReleasedScreenTests : IDisposable
{
    private readonly Scratch scratch = new();

    public ReleasedScreenTests() =>
        ZipFile.ExtractToDirectory(
            Repository.File("tests", "GpuSurv.Cli.Tests", "Screening", "saved-by-0.1.0.zip"),
            scratch.Folder
        );

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("score", 0, "1,060")]
    [InlineData("score", 100, "1,024")]
    [InlineData("wald", 0, "1,060")]
    public void A_checkpoint_resumes_into_the_table_of_a_fresh_run(string test, int cutOff, string redone)
    {
        using (FileStream saved = File.OpenWrite(scratch[$"{test}-checkpoint/checkpoint.gpusurv"]))
            saved.SetLength(saved.Length - cutOff);
        Assert.Contains(
            $"An earlier version saved the work on {redone} markers",
            Screen(test, $"{test}-checkpoint").Error
        );
        AssertFresh(test, $"{test}-checkpoint");
    }

    [Theory]
    [InlineData("score", 0, "1,060")]
    [InlineData("score", 1, "36")]
    [InlineData("wald", 2, "1,024")]
    public void Old_and_new_shards_merge_into_the_table_of_a_fresh_run(string test, int runAgain, string redone)
    {
        if (runAgain > 0)
        {
            File.Delete(scratch[$"{test}-shards/shard-{runAgain}-of-2.gpusurv"]);
            Screen(test, $"{test}-shards", "--shard", $"{runAgain}/2");
        }

        // The shards name their inputs by relative paths.
        ToolRun merge = ChildProcess
            .Run(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, "merge", $"{test}-shards"], scratch.Folder)
            .Succeeded();
        Assert.Contains($"An earlier version saved the work on {redone} markers", merge.Error);
        AssertFresh(test, $"{test}-shards");
    }

    [Fact]
    public void A_saved_Wald_test_is_kept_and_not_fitted_again()
    {
        const int Cells = 8,
            Source = 3,
            Estimate = 6;
        int marker;
        using (var log = new WorkLog(scratch["wald-checkpoint/checkpoint.gpusurv"], writable: true))
        {
            log.ReadHeader();
            long start = log.Position;
            LogEntry first = log.Read()!.Value;
            marker = Enumerable.Range(0, 60).First(j => first.Values[Cells * j + Source] == (int)PValueSource.Wald);
            first.Values[Cells * marker + Estimate] = 123;
            log.Position = start;
            log.Append([first]);
        }

        Screen("wald", "wald-checkpoint");
        Assert.Equal("123", Table("wald-checkpoint")[1 + marker][4]);
    }

    private ToolRun Screen(string test, string folder, params string[] more) =>
        ToolRun
            .Of([
                "screen",
                scratch["cohort.csv"],
                "--markers",
                scratch["g.bed"],
                "--cuts",
                "2",
                "--min-allele-count",
                "3",
                "--test",
                test,
                "--out",
                scratch[folder],
                .. more,
            ])
            .Succeeded();

    private string[][] Table(string folder) =>
        [.. File.ReadLines(scratch[$"{folder}/markers.tsv"]).Select(line => line.Split('\t'))];

    /// <summary>Saved fits agree with fresh ones to the solver's tolerance.</summary>
    private void AssertFresh(string test, string folder)
    {
        Assert.DoesNotContain("earlier version", Screen(test, "fresh").Error);
        string[] fresh = [.. Table("fresh").SelectMany(row => row)],
            resumed = [.. Table(folder).SelectMany(row => row)];
        Assert.Contains(test == "score" ? "firth" : "infinite estimate", fresh);
        Assert.Equal(fresh.Length, resumed.Length);
        foreach ((string expected, string actual) in fresh.Zip(resumed).Where(pair => pair.First != pair.Second))
            Assert.Equal(double.Parse(expected, null), double.Parse(actual, null), test == "wald" ? 1e-4 : 0);
    }
}
