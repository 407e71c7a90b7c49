using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The --out folder: checked before the work, and filled after it.</summary>
internal sealed class ResultFolder(string path, ToolCommand command, Invocation invocation)
{
    public const string ReportFile = "report.html";

    public static ResultFolder? Open(ToolCommand command, Invocation invocation)
    {
        if (invocation.Text(Flags.Out) is not { } path)
            return null;
        OutputFiles.CheckWritable(path, command.AllFiles);
        var folder = new ResultFolder(path, command, invocation);
        if (command.AllFiles.FirstOrDefault(folder.IsInput) is { } name)
            throw new InputException($"{Path.Combine(path, name)} is an input, and {command.Name} would replace it. Choose another --out folder.");
        return folder;
    }

    public void Write(Outcome outcome, JsonObject json, StatusLine status)
    {
        List<OutputFile> files = [.. outcome.Files, new(command.JsonFile, stream => StrictJson.Write(json, stream))];
        if (outcome.Report is { } report)
            files.Add(OutputFile.Text(ReportFile, writer => writer.Write(report().Render(outcome, invocation))));
        OutputFiles.Write(path, files, command.AllFiles, invocation.Cancellation);
        invocation.Note($"Wrote {string.Join(", ", files.Select(file => file.Name))} to {path}");

        // Another command's results may have cost hours, so they are pointed out and not removed. A model that this run read explains its own files.
        var earlier = ToolCommand.All.SelectMany(other => other.AllFiles)
            .Except(ToolCommand.All.Where(other => other.AllFiles.Any(IsInput)).SelectMany(other => other.AllFiles))
            .Except(files.Select(file => file.Name))
            .Where(name => File.Exists(Path.Combine(path, name)))
            .ToList();
        if (earlier.Count > 0)
            status.WriteLine($"warning: {path} also holds files that are not from this run: {string.Join(", ", earlier)}.");
    }

    private bool IsInput(string name)
    {
        string target = Path.GetFullPath(Path.Combine(path, name));
        return invocation.Operands.Concat(invocation.Values.Values).Any(word => File.Exists(word) && Path.GetFullPath(word) == target);
    }
}
