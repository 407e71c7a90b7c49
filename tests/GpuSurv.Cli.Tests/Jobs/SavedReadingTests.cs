using System.IO.Compression;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// The archive holds small inputs, some commands, and the first of each one's two shards as release 0.1.0 saved it.
/// </summary>
public sealed class SavedReadingTests : IDisposable
{
    private readonly Scratch scratch = new();

    public SavedReadingTests() =>
        ZipFile.ExtractToDirectory(
            Repository.File("tests", "GpuSurv.Cli.Tests", "Jobs", "read-by-0.1.0.zip"),
            scratch.Folder
        );

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("codes", "-9 and NONE")]
    [InlineData("columns", "leading columns")]
    [InlineData("durations", "durations as days")]
    [InlineData("parquet-ids", "leading zeros")]
    [InlineData("workbook-ids", "leading zeros")]
    [InlineData("raw", "leading columns")]
    public void Work_on_another_reading_is_refused_and_kept(string job, string cause)
    {
        string shard = scratch[$"{job}/shard-1-of-2.gpusurv"];
        byte[] saved = File.ReadAllBytes(shard);
        Assert.Contains(cause, ToolRun.Refused([.. Command(job), "--shard", "2/2"]));
        Assert.Contains(cause, ToolRun.Refused([.. Command(job), "--shard", "1/2"]));
        Assert.Equal(saved, File.ReadAllBytes(shard));

        File.Delete(shard);
        ToolRun.Of([.. Command(job), "--shard", "1/2"]).Succeeded();
        AssertMergesAsFresh(job);
    }

    [Theory]
    [InlineData("same-plink")]
    [InlineData("same-parquet")]
    [InlineData("same-markers")]
    [InlineData("same-workbook")]
    public void Work_goes_on_if_the_columns_in_use_are_read_as_they_were(string job) => AssertMergesAsFresh(job);

    [Fact]
    public void Replicates_of_start_and_stop_rows_are_drawn_again_by_subject() =>
        Assert.Contains("drawn again", AssertMergesAsFresh("bic").Json["warnings"]!.ToJsonString());

    private ToolRun AssertMergesAsFresh(string job)
    {
        double StandardError(ToolRun run) => (double)run.Json["coefficients"]![0]!["se"]!;
        ToolRun.Of([.. Command(job), "--shard", "2/2"]).Succeeded();
        ToolRun merge = ChildProcess.Run(
            ChildProcess.Dotnet,
            [ChildProcess.ToolAssembly, "merge", job, "--json"],
            scratch.Folder
        );
        Assert.Equal(StandardError(ToolRun.Of([.. Command(job)[..^2], "--json"])), StandardError(merge), 1e-5);
        return merge;
    }

    /// <summary>The job's words, which end in --out and its folder.</summary>
    private string[] Command(string job) =>
        [
            .. File.ReadLines(scratch["commands.txt"])
                .Select(line => line.Split(' '))
                .Single(words => words[^1] == job)
                .Select(word => File.Exists(scratch[word]) ? scratch[word] : word)
                .SkipLast(1),
            scratch[job],
        ];
}
