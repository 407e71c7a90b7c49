namespace GpuSurv.IO.Tests;

public sealed class OutputFilesTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("gpusurv-").FullName;

    public OutputFilesTests() =>
        OutputFiles.Write(Guard, [Holding("a", "old"), Holding("b", "old")], [], CancellationToken.None);

    private FolderGuard Guard => new(folder, "--overwrite");

    private string[] Contents =>
        [
            .. Directory
                .GetFiles(folder)
                .Where(path => Path.GetFileName(path) != Manifest.FileName)
                .Order()
                .Select(path => $"{Path.GetFileName(path)}: {File.ReadAllText(path)}"),
        ];

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Fact]
    public void A_new_set_replaces_the_old_one_and_spares_other_files()
    {
        File.WriteAllText(Path.Combine(folder, "notes"), "mine");
        OutputFiles.Write(Guard, [Holding("a", "new")], ["a", "b"], CancellationToken.None);
        Assert.Equal(["a: new", "notes: mine"], Contents);
    }

    [Fact]
    public void A_failure_in_the_last_file_leaves_the_old_set_whole()
    {
        var failing = new OutputFile("b", stream =>
        {
            stream.WriteByte(1);
            throw new IOException("The disk is full.");
        });
        Assert.Throws<IOException>(() =>
            OutputFiles.Write(Guard, [Holding("a", "new"), failing], ["a", "b"], CancellationToken.None)
        );
        Assert.Equal(["a: old", "b: old"], Contents);
    }

    [Fact]
    public void A_file_that_appears_while_the_results_are_written_is_spared()
    {
        var late = new OutputFile("c", _ => File.WriteAllText(Path.Combine(folder, "c"), "mine"));
        Assert.Throws<InputException>(() =>
            OutputFiles.Write(Guard, [Holding("a", "new"), late], [], CancellationToken.None)
        );
        Assert.Equal(["a: old", "b: old", "c: mine"], Contents);
    }

    [Fact]
    public void A_run_that_was_killed_between_two_renames_still_owns_both_files()
    {
        OutputFiles.Write(Guard, [Holding("a", "new"), Holding("b", "new")], [], CancellationToken.None);
        File.WriteAllText(Path.Combine(folder, "b"), "old");
        Assert.Equal(["a", "b"], Guard.Removable(["a", "b"]));
    }

    // On other systems .NET keeps to the sharing modes among its own streams, which is enough to stand in for Windows
    // here.
    [Theory]
    [InlineData("b")]
    [InlineData("b", "a")]
    public void Where_sharing_is_enforced_an_open_result_stops_the_run_before_any_rename(params string[] written)
    {
        var guard = new FolderGuard(folder, "--overwrite") { SharingIsEnforced = true, Overwrite = true };
        OutputFile[] files = Array.ConvertAll(written, name => Holding(name, "new"));
        using (File.OpenRead(Path.Combine(folder, "a")))
            Assert.Contains(
                "open in another program",
                Assert
                    .Throws<InputException>(() => OutputFiles.Write(guard, files, ["a", "b"], CancellationToken.None))
                    .Message
            );
        Assert.Equal(["a: old", "b: old"], Contents);
    }

    [Fact]
    public void Cancelling_removes_the_drafts_even_while_a_writer_is_busy()
    {
        using var stop = new CancellationTokenSource();
        string[] during = [];
        var interrupted = new OutputFile("b", _ =>
        {
            stop.Cancel();
            during = Contents;
        });
        Assert.Throws<OperationCanceledException>(() =>
            OutputFiles.Write(Guard, [Holding("a", "new"), interrupted], [], stop.Token)
        );
        Assert.Equal(["a: old", "b: old"], during);
        Assert.Equal(during, Contents);
    }

    [Fact]
    public void The_check_before_a_job_refuses_a_file_and_creates_nothing()
    {
        Assert.Contains(
            "is a file",
            Assert.Throws<InputException>(() => OutputFiles.CheckWritable(Path.Combine(folder, "a", "out"), [])).Message
        );
        OutputFiles.CheckWritable(Path.Combine(folder, "new", "out"), ["a"]);
        Assert.Equal(
            [Manifest.FileName, "a", "b"],
            Directory.GetFileSystemEntries(folder).Select(Path.GetFileName).Order(StringComparer.Ordinal)
        );
    }

    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData(" @SUM(A1)", "' @SUM(A1)")]
    [InlineData("-x", "'-x")]
    [InlineData("+a,\"b\"", "\"'+a,\"\"b\"\"\"")]
    [InlineData("a;=1", "\"a;=1\"")]
    [InlineData("arm=B", "arm=B")]
    [InlineData(-0.1, "-0.1")]
    [InlineData(double.NegativeInfinity, "-Inf")]
    [InlineData(double.NaN, "NA")]
    [InlineData(null, "NA")]
    public void Text_stays_text_and_numbers_stay_numbers_in_a_spreadsheet(object? value, string cell) =>
        Assert.Equal(cell, SafeCsv.Cell(value));

    private static OutputFile Holding(string name, string text) => OutputFile.Text(name, writer => writer.Write(text));
}
