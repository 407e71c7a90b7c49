using System.Text.Json.Nodes;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Cli;

/// <summary>The --out folder: checked before the work, and filled after it.</summary>
internal sealed class ResultFolder(FolderGuard guard, ToolCommand command, Invocation invocation)
{
    public const string ReportFile = "report.html";

    private readonly string[] foreseen = [command.JsonFile, .. command.FilesOf(invocation)];

    /// <summary>Null without --out.</summary>
    /// <param name="command">Names the files.</param>
    /// <param name="invocation">Names the folder and the inputs.</param>
    /// <param name="part">A folder within it, for one of <see cref="Outcome.Parts"/>.</param>
    public static ResultFolder? Open(ToolCommand command, Invocation invocation, string part = "")
    {
        if (invocation.Text(Flags.Out) is not { } top)
            return null;
        string path = Path.Combine(top, part);
        var guard = Guard(path, invocation);
        var folder = new ResultFolder(guard, command, invocation);
        OutputFiles.CheckWritable(path, folder.foreseen);

        // A shard writes no results, and a thousand of them should not each read the old ones. The merge checks them.
        if (!invocation.Has(JobFlags.Shard))
            guard.Require(folder.foreseen);
        return folder;
    }

    /// <summary>
    /// Guards a folder for a run. Any word of the command, or item of a list, that names a file is taken for an input.
    /// </summary>
    public static FolderGuard Guard(string path, Invocation invocation, Func<string, bool>? recognises = null)
    {
        var inputs = invocation
            .Operands.Concat(invocation.Values.Where(value => value.Key != Flags.Out.Name).Select(value => value.Value))
            .SelectMany(word => word.Split(',').Append(word))
            .Concat(JobRecipe.MarkerFiles(invocation))
            .Distinct()
            .Select(word => word == "-" ? "/dev/stdin" : word)
            .SelectMany(JobRecipe.Parts)
            .Select(file => file.FullName);
        return new(path, Flags.Overwrite.Name)
        {
            Overwrite = invocation.Has(Flags.Overwrite),
            Inputs = [.. inputs],
            Recognises = recognises ?? ReleasedResults.IsResult,
        };
    }

    /// <summary>Checks the files whose names could not be known before the work.</summary>
    public void RequireUnforeseen(Outcome outcome) =>
        guard.Require(outcome.Files.Select(file => file.Name).Except(foreseen));

    public void Write(Outcome outcome, JsonObject json, StatusLine status)
    {
        WriteParts([.. outcome.Parts], status);

        List<OutputFile> files = [.. outcome.Files, new(command.JsonFile, stream => StrictJson.Write(json, stream))];
        if (outcome.Report is { } report)
            files.Add(OutputFile.Text(ReportFile, writer => writer.Write(report().Render(outcome, invocation))));
        OutputFiles.Write(guard, files, command.AllFiles, invocation.Cancellation);
        invocation.Note($"Wrote {string.Join(", ", files.Select(file => file.Name))} to {guard.Folder}");

        WarnOfEarlierResults(files, status);
    }

    private void WriteParts((string Folder, Outcome Outcome)[] parts, StatusLine status)
    {
        Invocation quiet = invocation with { Note = _ => { } };
        Threading.For(parts.Length, invocation.Integer(Flags.Threads) ?? Environment.ProcessorCount, k =>
            Open(command, quiet, parts[k].Folder)!.Write(parts[k].Outcome, parts[k].Outcome.WholeJson(), status)
        );
        if (parts.Length > 0)
            invocation.Note($"Wrote {Wording.Count(parts.Length, "folder")} of results to {guard.Folder}");
    }

    /// <summary>Another command's results may have cost hours, so they are pointed out and not removed.</summary>
    private void WarnOfEarlierResults(List<OutputFile> written, StatusLine status)
    {
        // A model that this run read explains the files that were written with it.
        var sources = CommandCatalog.Runnable.Where(other => other.AllFiles.Any(guard.IsInput));
        var explained = sources.SelectMany(source => source.AllFiles).Concat(written.Select(file => file.Name));
        var unexplained = CommandCatalog.Runnable.SelectMany(other => other.AllFiles).Except(explained);
        string earlier = string.Join(", ", unexplained.Where(name => File.Exists(Path.Combine(guard.Folder, name))));
        if (earlier.Length > 0)
            status.WriteLine($"warning: {guard.Folder} also holds files that are not from this run: {earlier}.");
    }
}
