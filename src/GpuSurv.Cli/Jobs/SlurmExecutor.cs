using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>Hands a job's unfinished shards, and their merge, to Slurm.</summary>
internal sealed class SlurmExecutor(Invocation invocation, Streams streams)
{
    private const string ShardScript = "shards.sh", MergeScript = "merge.sh", MergeLog = "merge.log";
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(30);

    private readonly SlurmScripts scripts = new(invocation);

    private string StatusPath => Path.Combine(scripts.Folder, SlurmScripts.StatusFile);

    public int Run()
    {
        invocation.Choice(JobFlags.Executor, ("slurm", 0));
        invocation.Refuse($"with {JobFlags.Executor}, which runs every shard", JobFlags.Shard);
        _ = (invocation.Backend, JobFlags.Bytes(invocation, JobFlags.DeviceMemory));
        JobRecipe.RequireInputs(invocation);
        if (invocation.Command.Options.Contains(Flags.Bootstrap) && invocation.Command is ModelCommand or CurveCommand && invocation.Integer(Flags.Bootstrap) is null or 0)
            throw new InputException(Tool.NothingToShard);
        if (invocation.Has(JobFlags.DryRun))
        {
            invocation.Refuse("to a dry run", JobFlags.Wait, Flags.Json);
            int[] missing = Missing();
            streams.Print((missing.Length > 0 ? $"{scripts.Array(missing)}\n" : "") + scripts.Merge());
            return ExitCode.Done;
        }

        OutputFiles.CheckWritable(scripts.Folder, []);
        (string message, JsonObject json) = Submit();
        if (invocation.Has(JobFlags.Wait))
        {
            invocation.Note(message);
            return Wait();
        }

        if (invocation.Has(Flags.Json))
            StrictJson.Write(json, streams.Output);
        else
            streams.Print($"{message}\n");
        return ExitCode.Done;
    }

    private (string Message, JsonObject Json) Submit()
    {
        using var claim = new FolderLock(scripts.Folder, shared: false);
        (string, JsonObject) Result(string message, int[] shards, string? array = null, string? merge = null) =>
            (message, new() { ["name"] = scripts.Name, ["submitted"] = new JsonArray([.. shards.Select(shard => (JsonNode)shard)]), ["arrayJob"] = array, ["mergeJob"] = merge });
        bool queued = IsQueued();
        int[] missing = Missing();
        if (queued)
            return Result($"The job is still in the queue, as {scripts.Name}. Nothing was submitted.", []);
        string script = scripts.Merge(), mergePath = Path.Combine(scripts.Folder, MergeScript);
        if (missing.Length == 0 && MergeStatus() is ExitCode.Done or ExitCode.NotConverged
            && File.Exists(Path.Combine(scripts.Out, invocation.Command.JsonFile)) && File.Exists(mergePath) && File.ReadAllText(mergePath) == script)
        {
            return Result($"The job is complete, and its results are in {scripts.Out}.", []);
        }

        File.Delete(StatusPath);
        string? arrayJob = missing.Length > 0 ? Batch(ShardScript, "task-%a.log", scripts.Array(missing)) : null;

        // The merge runs however the shards end: it then names the missing ones, and does not sit in the queue for ever.
        string mergeJob = Batch(MergeScript, MergeLog, script, arrayJob is null ? [] : [$"--dependency=afterany:{arrayJob}"]);
        string shards = arrayJob is null ? "" : $"shards {SlurmScripts.Ranges(missing)} of {scripts.Shards} as job {arrayJob}, and ";
        return Result($"Submitted {shards}the merge as job {mergeJob}. Logs go to {scripts.Folder}.", missing, arrayJob, mergeJob);
    }

    private int[] Missing()
    {
        ShardFile[] files = ShardSet.Survey(scripts.Out, whole: true);
        ShardSet.RequireOwn(files, new(() => JobRecipe.Header(invocation, (1, scripts.Shards))));
        return [.. Enumerable.Range(1, scripts.Shards).Except(files.Where(file => file.Fault is null).Select(file => file.Header!.Shard))];
    }

    private int Wait()
    {
        for (var pause = TimeSpan.FromSeconds(0.5); IsQueued(); pause = TimeSpan.FromTicks(Math.Min(LongestPause.Ticks, pause.Ticks * 6 / 5)))
        {
            invocation.Cancellation.WaitHandle.WaitOne(pause);
            invocation.Cancellation.ThrowIfCancellationRequested();
        }

        if (MergeStatus() is not { } status)
            throw new IOException($"The merge did not run to its end. See the logs in {scripts.Folder}, and run the same command again.");
        streams.Output.Write(File.ReadAllBytes(Path.Combine(scripts.Folder, SlurmScripts.ResultFile)));
        if (Path.Combine(scripts.Folder, MergeLog) is var log && File.Exists(log))
            streams.Error.Write(Streams.Harmless(File.ReadAllText(log)));
        if (status is not (ExitCode.Done or ExitCode.NotConverged))
            streams.Error.WriteLine(Streams.Harmless($"The shards' logs are in {scripts.Folder}. The same command submits what is missing."));
        return status;
    }

    private int? MergeStatus() => File.Exists(StatusPath) && int.TryParse(File.ReadAllText(StatusPath), out int status) ? status : null;

    private bool IsQueued() => Execute("squeue", ["--noheader", "--all", "--format=%i", $"--name={scripts.Name}"]).Length > 0;

    private string Batch(string name, string log, string script, params string[] options)
    {
        File.WriteAllText(Path.Combine(scripts.Folder, name), script);

        // Slurm expands % in the whole path of a log.
        return Execute("sbatch", ["--parsable", $"--output={Path.Combine(scripts.Folder.Replace("%", "%%"), log)}", .. options, name]).Split(';')[0];
    }

    private string Execute(string program, string[] words)
    {
        try
        {
            using var process = Process.Start(new ProcessStartInfo(program, words) { WorkingDirectory = scripts.Folder, RedirectStandardOutput = true, RedirectStandardError = true })!;
            Task<string> error = process.StandardError.ReadToEndAsync();
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0 ? output.Trim() : throw new IOException($"{program} failed: {error.Result.Trim()}");
        }
        catch (Win32Exception error)
        {
            throw new InputException($"Slurm's {program} is not on the PATH. Run this on a cluster's login node, or see the scripts with {JobFlags.DryRun}.", error);
        }
    }
}
