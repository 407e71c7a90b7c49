using System.Text;
using System.Text.RegularExpressions;

namespace GpuSurv.Cli;

/// <summary>The batch scripts of a job. The user's text reaches them only as quoted words, or as values checked against a narrow pattern.</summary>
internal sealed class SlurmScripts
{
    public const string StatusFile = "merge.status", ResultFile = "merge.result";

    private readonly Invocation invocation;
    private readonly string resources, tool;

    public SlurmScripts(Invocation invocation)
    {
        this.invocation = invocation;
        Out = invocation.Text(Flags.Out) ?? throw new InputException($"{JobFlags.Executor} needs --out, a folder that every node can reach.");
        Shards = invocation.Integer(JobFlags.Shards) is >= 1 and <= Checkpoint.MostShards and var shards
            ? shards
            : throw new InputException($"{JobFlags.Executor} needs {JobFlags.Shards} N, with N from 1 to {Checkpoint.MostShards:N0}.");
        Folder = Path.GetFullPath(Path.Combine(Out, "slurm"));
        if (Folder.Contains('\\') && !OperatingSystem.IsWindows())
            throw new InputException("Slurm cannot write logs to a path with a backslash. Choose another --out folder.");
        Name = $"gpusurv-{WorkLog.Checksum(Encoding.UTF8.GetBytes(Folder)):x8}";
        int threads = invocation.Integer(Flags.Threads) is not { } given ? 1 : given >= 1 ? given : throw new InputException($"{Flags.Threads} must be at least 1.");
        string?[] settings =
        [
            $"--job-name={Name}",
            "--nodes=1",
            "--ntasks=1",
            $"--cpus-per-task={threads}",
            Checked(JobFlags.Partition, @"[\w.,-]+", "--partition="),
            Checked(JobFlags.Account, @"[\w.-]+", "--account="),
            Checked(JobFlags.TimeLimit, @"(\d+-)?\d+(:\d+){0,2}", "--time="),
            JobFlags.Bytes(invocation, JobFlags.Memory) is { } bytes ? $"--mem={Math.Max(1, bytes >> 20)}M" : null,
            Checked(JobFlags.Gpus, @"([\w.-]+:)?\d+", "--gres=gpu:"),
        ];
        resources = string.Concat(settings.OfType<string>().Select(setting => $"#SBATCH {setting}\n"));
        string program = Environment.ProcessPath!;
        tool = Path.GetFileNameWithoutExtension(program) == "dotnet" ? Quoted([program, typeof(Tool).Assembly.Location]) : Quoted([program]);
        Threads = $"{Flags.Threads} {threads}";
    }

    public string Out { get; }

    public int Shards { get; }

    /// <summary>Where the scripts and their logs go.</summary>
    public string Folder { get; }

    /// <summary>The name of both jobs, by which the queue can be asked about them.</summary>
    public string Name { get; }

    private string Threads { get; }

    /// <summary>The job array for some of the shards. Slurm numbers its tasks from 0, since its limit is on the largest index.</summary>
    public string Array(IReadOnlyList<int> shards) => Script(
        $"#SBATCH --array={Ranges([.. shards.Select(shard => shard - 1)])}\n",
        $"exec {tool} {Quoted(JobRecipe.Words(invocation, [.. JobFlags.Cluster, Flags.Threads]))} {Threads} {JobFlags.Shard} \"$((SLURM_ARRAY_TASK_ID + 1))/{Shards}\"");

    public string Merge() => Script(
        "",
        $"{tool} {Quoted(["merge", Path.GetFullPath(Out), .. invocation.Has(Flags.Json) ? [Flags.Json.Name] : (string[])[]])} {Threads} >{Quoted([Path.Combine(Folder, ResultFile)])}\n"
        + $"status=$?\necho $status >{Quoted([Path.Combine(Folder, StatusFile)])}\nexit $status");

    /// <summary>Sorted numbers as in "0-3,7".</summary>
    public static string Ranges(IReadOnlyList<int> numbers) => string.Join(',', numbers
        .Select((number, place) => (Number: number, Run: number - place)).GroupBy(item => item.Run, item => item.Number)
        .Select(run => run.Count() == 1 ? $"{run.First()}" : $"{run.First()}-{run.Last()}"));

    private static string Quoted(IEnumerable<string> words) => string.Join(' ', words.Select(Invocation.Quote));

    private string Script(string directives, string command) => $"#!/bin/sh\n{resources}{directives}cd {Quoted([Environment.CurrentDirectory])} || exit 1\n{command}\n";

    private string? Checked(Flag flag, string pattern, string prefix) => invocation.Text(flag) is not { } text ? null
        : Regex.IsMatch(text, $@"^({pattern})$", RegexOptions.ECMAScript) && !text.Contains('\n') ? prefix + text
        : throw new InputException($"{flag} cannot be '{text}'. {flag.Help}");
}
