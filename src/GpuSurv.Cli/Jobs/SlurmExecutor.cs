using System.Text.Json.Nodes;
using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli;

/// <summary>Hands a job's unfinished shards, and their merge, to Slurm.</summary>
internal sealed class SlurmExecutor
{
    // The manual asks for few calls of squeue, so the pauses between them grow.
    private const double PauseGrowth = 1.2;
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(30);

    // A busy controller times out, and a restart takes minutes. Whoever has not asked to wait should soon hear of it.
    private static readonly TimeSpan PatienceWhenWaiting = TimeSpan.FromMinutes(30);
    private static readonly TimeSpan PatienceOtherwise = TimeSpan.FromSeconds(3);

    private readonly Invocation invocation;
    private readonly Streams streams;
    private readonly StatusLine status;
    private readonly SlurmScripts scripts;
    private readonly SlurmFolder folder;
    private readonly SlurmClient slurm;

    public SlurmExecutor(Invocation invocation, Streams streams, StatusLine status)
    {
        this.invocation = invocation;
        this.streams = streams;
        this.status = status;
        scripts = new(invocation);
        folder = scripts.Folder;
        slurm = new(folder.Path);
    }

    public int Run()
    {
        CheckJob();
        if (invocation.Has(JobFlags.DryRun))
            return DryRun();

        OutputFiles.CheckWritable(folder.Path, []);
        (string message, JsonObject json) = Submit();
        if (invocation.Has(JobFlags.Wait))
        {
            invocation.Note(message);
            return Wait();
        }

        if (invocation.Has(Flags.Json))
            streams.Print(json);
        else
            streams.Print($"{message}\n");
        return ExitCode.Done;
    }

    private static TimeSpan Longer(TimeSpan pause) =>
        pause * PauseGrowth < LongestPause ? pause * PauseGrowth : LongestPause;

    /// <summary>Refuses here what would otherwise fail in every shard, after a wait in the queue.</summary>
    private void CheckJob()
    {
        invocation.Choice(JobFlags.Executor, ("slurm", 0));
        invocation.Refuse($"with {JobFlags.Executor}, which runs every shard", JobFlags.Shard);

        // Reading these checks them.
        _ = invocation.Backend;
        _ = JobFlags.Bytes(invocation, JobFlags.DeviceMemory);
        JobRecipe.RequireInputs(invocation);
        bool shardsReplicates = invocation.Command is ModelCommand or CurveCommand;
        if (shardsReplicates && invocation.Integer(Flags.Bootstrap) is null or 0)
            throw new InputException(Tool.NothingToShard);
    }

    private int DryRun()
    {
        invocation.Refuse("to a dry run", JobFlags.Wait, Flags.Json);
        int[] missing = Missing();
        streams.Print((missing.Length > 0 ? $"{scripts.Array(missing)}\n" : "") + scripts.Merge());
        if (scripts.Shards > SlurmClient.UsualArrayLimit)
            status.WriteLine($"warning: {TooManyShards(null)}");
        return ExitCode.Done;
    }

    /// <summary>Whether the merge that this command would submit has run, and its results are still there.</summary>
    private bool IsMerged() =>
        folder.MergeStatus is ExitCode.Done or ExitCode.NotConverged
        && File.Exists(Path.Combine(scripts.Out, invocation.Command.JsonFile))
        && folder.Text(SlurmFolder.MergeScript) == scripts.Merge();

    private (string Message, JsonObject Json) Submit()
    {
        using var claim = new FolderLock(folder.Path, shared: false);
        (string, JsonObject) Result(string message, int[] shards, string? array = null, string? merge = null) =>
            (
                message,
                new()
                {
                    ["name"] = scripts.Name,
                    ["submitted"] = StrictJson.Array(shards, shard => shard),
                    ["arrayJob"] = array,
                    ["mergeJob"] = merge,
                    ["cluster"] = slurm.Cluster,
                }
            );

        // squeue does not read SBATCH_CLUSTERS, and version 0.1.0 kept no note of where its jobs went.
        slurm.Cluster = folder.Cluster ?? SlurmResources.Variable("SBATCH_CLUSTERS");
        bool queued = Queued().Length > 0;
        int[] missing = Missing();
        if (queued)
            return Result($"The job is still in the queue, as {scripts.Name}. Nothing was submitted.", []);
        if (missing.Length == 0 && IsMerged())
            return Result($"The job is complete, and its results are in {scripts.Out}.", []);

        // A file in the way of the results must stop the job now, and not at the merge.
        ResultFolder.Open(invocation.Command, invocation);
        folder.Prepare(invocation, scripts.Files(missing), missing.Select(shard => shard - 1));
        slurm.Cluster = null;
        string? arrayJob = missing.Length > 0 ? SubmitShards(missing) : null;
        int logLength = folder.Text(SlurmFolder.MergeLog)?.Length ?? 0;

        // Noted before the merge is submitted as well, in case that fails while the shards are in the queue.
        folder.Record(logLength, slurm.Cluster);
        string mergeJob = SubmitMerge(arrayJob);
        folder.Record(logLength, slurm.Cluster);
        string shards = arrayJob is null
            ? ""
            : $"shards {SlurmScripts.Ranges(missing)} of {scripts.Shards} as job {arrayJob}, and ";
        string where = slurm.Cluster is null ? "" : $" on the cluster {slurm.Cluster}";
        return Result(
            $"Submitted {shards}the merge as job {mergeJob}{where}. Logs go to {folder.Path}.",
            missing,
            arrayJob,
            mergeJob
        );
    }

    private string SubmitShards(int[] missing)
    {
        try
        {
            return slurm.Submit(
                SlurmFolder.ShardScript,
                SlurmFolder.TaskLog,
                scripts.Resources.Shards,
                SlurmScripts.ArrayOption(missing)
            );
        }
        catch (IOException error)
            when (error.Message.Contains("Invalid job array specification", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException($"{error.Message} {TooManyShards(slurm.ArrayLimit())}", error);
        }
    }

    private string TooManyShards(int? limit) =>
        limit switch
        {
            0 => "This cluster allows no job arrays (MaxArraySize is 0). "
                + $"Run each {JobFlags.Shard} I/N as a job of its own, and then merge.",
            { } most => $"{scripts.Shards:N0} shards are more than this cluster allows in a job array (MaxArraySize). "
                + $"Give {JobFlags.Shards} {most} or fewer.",
            null => $"A job array has at most MaxArraySize tasks, {SlurmClient.UsualArrayLimit:N0} by default. "
                + $"'scontrol show config' gives your cluster's limit, which {JobFlags.Shards} must not pass.",
        };

    private string SubmitMerge(string? arrayJob)
    {
        // The merge runs however the shards end: it then names the missing ones, and does not sit in the queue for
        // ever.
        string[] order = arrayJob is null ? [] : [$"--dependency=afterany:{arrayJob}"];
        string Send(SlurmRequest request) =>
            slurm.Submit(SlurmFolder.MergeScript, SlurmFolder.MergeLog, request, order);
        try
        {
            try
            {
                return Send(scripts.Resources.Merge);
            }
            catch (IOException refusal)
                when (scripts.Resources.HasGpus
                    && !refusal.Message.Contains("timed out", StringComparison.OrdinalIgnoreCase)
                )
            {
                // Some partitions and QOS take only jobs with a GPU. After a time-out, though, the first request may
                // have got through.
                string job = Send(scripts.Resources.Shards);
                status.WriteLine(
                    "warning: The merge needs no GPU, "
                        + $"but asks for the shards' GPUs because it was refused without them. {refusal.Message}"
                );
                return job;
            }
        }
        catch (IOException error) when (arrayJob is not null)
        {
            throw new IOException(
                $"{error.Message} The shards are in the queue as job {arrayJob}. "
                    + "Once they end, the same command submits their merge.",
                error
            );
        }
    }

    private int[] Missing()
    {
        ShardFile[] files = ShardSet.Survey(scripts.Out, whole: true);
        ShardSet.RequireOwn(files, new(() => JobRecipe.Header(invocation, (1, scripts.Shards))));
        return
        [
            .. Enumerable
                .Range(1, scripts.Shards)
                .Except(files.Where(file => file.Fault is null).Select(file => file.Header!.Shard)),
        ];
    }

    private int Wait()
    {
        if (invocation.Progress is not null)
            status.Begin("Waiting for the merge");
        for (TimeSpan pause = FirstPause; Queued() is [_, ..] jobs; pause = Longer(pause))
        {
            invocation.Progress?.Report(
                new("Shards", scripts.Shards - jobs.Count(job => job.Contains('_')), scripts.Shards)
            );
            Sleep(pause);
        }

        status.Clear();
        if (folder.MergeStatus is not { } exit)
        {
            throw new IOException(
                $"The merge did not run to its end. See the logs in {folder.Path}, and run the same command again."
            );
        }
        streams.Print(File.ReadAllBytes(folder[SlurmFolder.ResultFile]));
        streams.Error.Write(Streams.Harmless(folder.NewMergeLog()));
        if (exit is not (ExitCode.Done or ExitCode.NotConverged))
            status.WriteLine($"The shards' logs are in {folder.Path}. The same command submits what is missing.");
        return exit;
    }

    /// <summary>Asks until the controller answers. A failure is never taken for an empty queue.</summary>
    private string[] Queued()
    {
        TimeSpan patience = invocation.Has(JobFlags.Wait) ? PatienceWhenWaiting : PatienceOtherwise;
        var asking = System.Diagnostics.Stopwatch.StartNew();
        for (TimeSpan pause = FirstPause; ; pause = Longer(pause))
        {
            try
            {
                return slurm.Queued(scripts.Name);
            }
            catch (IOException error)
            {
                if (asking.Elapsed > patience && pause > FirstPause)
                {
                    throw new IOException(
                        $"{error.Message} Any jobs in the queue go on, and the same command takes them up again.",
                        error
                    );
                }
                if (pause == FirstPause)
                    invocation.Note($"{error.Message} Trying again.");
            }

            Sleep(pause);
        }
    }

    private void Sleep(TimeSpan pause)
    {
        invocation.Cancellation.WaitHandle.WaitOne(pause);
        invocation.Cancellation.ThrowIfCancellationRequested();
    }
}
