using System.IO.Compression;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// The archive holds what release 0.1.0 wrote, a folder for each kind of run, and the commands in commands.txt.
/// </summary>
public sealed class ReleasedResultTests : IDisposable
{
    private readonly Scratch scratch = new();

    public ReleasedResultTests() =>
        ZipFile.ExtractToDirectory(
            Repository.File("tests", "GpuSurv.Cli.Tests", "Results", "release-0.1.0.zip"),
            scratch.Folder
        );

    private string[] Files => [.. Directory.GetDirectories(scratch.Folder).SelectMany(Directory.GetFiles)];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Every_file_of_the_release_is_known()
    {
        Assert.Equal(26, Files.Select(Path.GetFileName).Distinct().Count());
        Assert.All(Files, path => Assert.True(ReleasedResults.IsResult(path), path));
    }

    [Fact]
    public void None_is_known_once_it_has_been_added_to_cut_or_saved_by_another_program()
    {
        Func<string, string>[] edits =
        [
            text => text + "checked\n",
            text => text.Replace("\n", "\r\n"),
            text => $"\uFEFF{text}",
            text => text[..^1],
            text => text.Insert(text.IndexOf('\n') + 1, "  \"mine\": 1,\n"),
            text => text.Replace("\n", ",1\n"),
        ];
        foreach (string path in Files)
        {
            (string text, DateTime written) = (File.ReadAllText(path), File.GetLastWriteTimeUtc(path));
            foreach (var (number, edit) in edits.Append(same => same).Index())
            {
                File.WriteAllText(path, edit(text));
                File.SetLastWriteTimeUtc(path, written);
                Assert.True(ReleasedResults.IsResult(path) == (number == edits.Length), $"{path}, edit {number}");
            }
        }
    }

    [Theory]
    [InlineData("select/coefficients.csv", "age,", "Age in years,")]
    [InlineData("select/coefficients.csv", "0.004206612739363743", "0.0042")]
    [InlineData("select/model.json", "0.004206612739363743", "0.0042")]
    [InlineData("pooled/score-tests.csv", "x1,45.02371013234856,1,1.9466316563298654E-11\n", "")]
    [InlineData("panel/history.csv", "\n1,0,0\n", "\n")]
    public void A_changed_value_or_a_lost_row_shows(string name, string before, string after)
    {
        DateTime written = File.GetLastWriteTimeUtc(scratch[name]);
        scratch.Write(name, File.ReadAllText(scratch[name]).Replace(before, after));
        File.SetLastWriteTimeUtc(scratch[name], written);
        Assert.False(ReleasedResults.IsResult(scratch[name]));
    }

    [Theory]
    [InlineData("select/report.html")]
    [InlineData("screen/markers.tsv")]
    [InlineData("panel/data.csv")]
    public void A_file_that_was_saved_after_its_run_is_the_users(string name)
    {
        File.SetLastWriteTimeUtc(scratch[name], File.GetLastWriteTimeUtc(scratch[name]).AddHours(1));
        Assert.False(ReleasedResults.IsResult(scratch[name]));
    }

    [Fact]
    public void A_run_replaces_the_releases_results_and_a_later_one_still_knows_the_rest()
    {
        string[] into = ["--out", scratch["select"]];
        ToolRun.Of(["fit", ToolRun.Pbc, "--covariates", "age", .. into]).Succeeded();
        ToolRun.Of(["predict", scratch["select/model.json"], ToolRun.Pbc, .. into]).Succeeded();
        Assert.Equal(
            ["coefficients.csv", "model.json", "predictions.csv", "predictions.json", "report.html"],
            scratch.List("select")
        );
    }
}
