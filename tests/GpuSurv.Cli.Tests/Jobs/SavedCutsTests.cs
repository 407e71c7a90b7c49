using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Saved bootstraps of a cohort that rejects four pieces. The expected figures are those of an unbroken run of the
/// release that saved them.
/// </summary>
public sealed class SavedCutsTests : IDisposable
{
    private const string Plain = "format-1-default-cuts",
        Refined = "format-2";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(Plain, 3, 0.18966333245)]
    [InlineData(Refined, 7, 0.18634978997)]
    public void Saved_jobs_resume_and_merge_with_the_cuts_that_they_began_with(
        string fixture,
        int cuts,
        double standardError
    )
    {
        Copy(fixture, "*");
        void Check(ToolRun run)
        {
            JsonNode fit = run.Json;
            Assert.Equal(cuts, fit["baseline"]!["cuts"]!.AsArray().Count);
            Assert.Equal(standardError, (double)fit["coefficients"]![0]!["se"]!, 1e-5);
            Assert.Equal(fixture == Plain, run.Error.Contains("keeps the cuts"));
        }

        Check(Run("fit", "cohort.csv", "--bootstrap", "6", "--out", "interrupted", "--json"));
        Check(Run("merge", "shards", "--json"));

        // A shard that was still to run follows the ones that are there.
        File.Delete(scratch["shards/shard-2-of-2.gpusurv"]);
        Run("fit", "cohort.csv", "--bootstrap", "6", "--out", "shards", "--shard", "2/2").Succeeded();
        Check(Run("merge", "shards", "--json"));
    }

    [Fact]
    public void Shards_with_different_cuts_are_not_merged()
    {
        Copy(Plain, "*");
        Copy(Refined, "shard-2*");
        ToolRun run = Run("merge", "shards");
        Assert.Equal(ExitCode.BadInput, run.Exit);
        Assert.Contains("two releases", run.Error);
    }

    private ToolRun Run(params string[] words) =>
        ChildProcess.Run(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, .. words], scratch.Folder);

    private void Copy(string fixture, string pattern)
    {
        string folder = Repository.File("tests", "GpuSurv.Cli.Tests", "Jobs", fixture);
        foreach (string file in Directory.GetFiles(folder, pattern, SearchOption.AllDirectories))
        {
            string copy = scratch[Path.GetRelativePath(folder, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy, overwrite: true);
        }
    }
}
