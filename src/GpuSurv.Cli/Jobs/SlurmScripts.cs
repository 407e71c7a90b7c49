using System.Text;
using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli;

/// <summary>
/// The batch scripts of a job. The user's text reaches them only as quoted words, or as values checked against a narrow
/// pattern.
/// </summary>
internal sealed class SlurmScripts
{
    private readonly Invocation invocation;
    private readonly string tool;

    public SlurmScripts(Invocation invocation)
    {
        this.invocation = invocation;
        Out = invocation.Text(Flags.Out)
            ?? throw new InputException($"{JobFlags.Executor} needs --out, a folder that every node can reach.");
        Shards = invocation.Integer(JobFlags.Shards) ?? 0;
        if (Shards is < 1 or > Checkpoint.MostShards)
        {
            throw new InputException(
                $"{JobFlags.Executor} needs {JobFlags.Shards} N, with N from 1 to {Checkpoint.MostShards:N0}."
            );
        }
        Folder = new(Path.GetFullPath(Path.Combine(Out, "slurm")));
        if (Folder.Path.Contains('\\') && !OperatingSystem.IsWindows())
        {
            throw new InputException(
                "Slurm cannot write logs to a path with a backslash. Choose another --out folder."
            );
        }
        Name = $"gpusurv-{WorkLog.Checksum(Encoding.UTF8.GetBytes(Folder.Path)):x8}";
        Resources = new(invocation, Name);
        string program = Environment.ProcessPath!;
        tool =
            Path.GetFileNameWithoutExtension(program) == "dotnet"
                ? Quoted([program, typeof(Tool).Assembly.Location])
                : Quoted([program]);
    }

    public string Out { get; }

    public int Shards { get; }

    public SlurmFolder Folder { get; }

    /// <summary>The name of both jobs, by which the queue can be asked about them.</summary>
    public string Name { get; }

    public SlurmResources Resources { get; }

    private string Threads => $"{Flags.Threads} {Resources.Threads}";

    /// <summary>Slurm numbers the shards' tasks from 0, since its limit is on the largest index.</summary>
    public static string ArrayOption(IReadOnlyList<int> shards) =>
        $"--array={Ranges([.. shards.Select(shard => shard - 1)])}";

    /// <summary>Sorted numbers as in "0-3,7".</summary>
    public static string Ranges(IReadOnlyList<int> numbers) =>
        string.Join(
            ',',
            numbers
                .Select((number, place) => (Number: number, Run: number - place))
                .GroupBy(item => item.Run, item => item.Number)
                .Select(run => run.Count() == 1 ? $"{run.First()}" : $"{run.First()}-{run.Last()}")
        );

    /// <summary>The job array for some of the shards.</summary>
    public string Array(IReadOnlyList<int> shards) =>
        Script(
            [.. Resources.Shards.Options, ArrayOption(shards)],
            $"exec {tool} {Quoted(JobRecipe.Words(invocation, [.. JobFlags.Cluster, Flags.Threads]))} "
                + $"{Threads} {JobFlags.Shard} \"$((SLURM_ARRAY_TASK_ID + 1))/{Shards}\""
        );

    public string Merge()
    {
        List<string> words =
        [
            "merge",
            Path.GetFullPath(Out),
            .. new[] { Flags.Json, Flags.Overwrite }.Where(invocation.Has).Select(flag => flag.Name),
        ];

        // The shards may have named a device, and the merge is given none.
        if (Resources.HasGpus)
            words.AddRange([Flags.Backend.Name, "cpu"]);
        return Script(
            Resources.Merge.Options,
            $"{tool} {Quoted(words)} {Threads} >{Quoted([Folder[SlurmFolder.ResultFile]])}\n"
                + $"status=$?\necho $status >{Quoted([Folder[SlurmFolder.StatusFile]])}\nexit $status"
        );
    }

    /// <summary>The merge's script, and the array's if any shard is to run.</summary>
    public OutputFile[] Files(IReadOnlyList<int> shards)
    {
        var merge = OutputFile.Text(SlurmFolder.MergeScript, writer => writer.Write(Merge()));
        return shards.Count == 0
            ? [merge]
            : [OutputFile.Text(SlurmFolder.ShardScript, writer => writer.Write(Array(shards))), merge];
    }

    private static string Quoted(IEnumerable<string> words) => string.Join(' ', words.Select(Invocation.Quote));

    // The options are repeated here so that a script can be submitted by hand.
    private static string Script(IEnumerable<string> options, string command) =>
        $"#!/bin/sh\n{string.Concat(options.Select(option => $"#SBATCH {option}\n"))}cd "
        + $"{Quoted([Environment.CurrentDirectory])} || exit 1\n{command}\n";
}
