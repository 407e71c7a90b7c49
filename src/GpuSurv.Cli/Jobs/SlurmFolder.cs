using System.Globalization;
using System.Text.RegularExpressions;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The folder of a job's scripts and logs, and of what its merge leaves for --wait.</summary>
internal sealed partial class SlurmFolder(string path)
{
    public const string ShardScript = "shards.sh";
    public const string MergeScript = "merge.sh";
    public const string TaskLog = "task-%a.log";
    public const string MergeLog = "merge.log";
    public const string StatusFile = "merge.status";
    public const string ResultFile = "merge.result";

    /// <summary>
    /// Two lines: the length of the merge's log before the last submission, and the cluster that took it, if Slurm
    /// named one.
    /// </summary>
    private const string SubmissionFile = ".gpusurv-submission";

    public string Path => path;

    public string? Cluster => Submission is [_, { Length: > 0 } cluster, ..] ? cluster : null;

    /// <summary>The merge's exit status; null until it has ended.</summary>
    public int? MergeStatus =>
        int.TryParse(Text(StatusFile), CultureInfo.InvariantCulture, out int status) ? status : null;

    private string[] Submission => Text(SubmissionFile)?.Split('\n') ?? [];

    public string this[string name] => System.IO.Path.Combine(path, name);

    /// <summary>Null if there is no such file.</summary>
    public string? Text(string name) => File.Exists(this[name]) ? FileIdentity.ReadText(this[name]) : null;

    /// <summary>What the last submission's merge has added to its log.</summary>
    public string NewMergeLog()
    {
        string log = Text(MergeLog) ?? "";
        bool isKnown = int.TryParse(Submission.FirstOrDefault(), CultureInfo.InvariantCulture, out int lengthBefore);
        return isKnown && lengthBefore <= log.Length ? log[lengthBefore..] : log;
    }

    /// <summary>
    /// Writes the scripts, unless they or anything that the jobs will write would take the place of a user's file.
    /// </summary>
    public void Prepare(Invocation invocation, IReadOnlyList<OutputFile> scripts, IEnumerable<int> tasks)
    {
        // Slurm and the shell write the other files, so no checksum is known. They are ours if an earlier submission
        // was.
        var manifest = new Manifest(path);
        bool submitted = ((string[])[ShardScript, MergeScript]).Any(name =>
            manifest.Lists(name) || IsReleasedScript(name)
        );
        bool IsOurs(string file) =>
            System.IO.Path.GetFileName(file) switch
            {
                ShardScript => IsReleasedScript(ShardScript),
                MergeScript => IsReleasedScript(MergeScript),
                StatusFile => submitted && MergeStatus is not null,
                ResultFile => submitted
                    && !(MergeStatus is not null && ReleasedResults.IsLater(file, this[StatusFile])),
                _ => submitted,
            };
        FolderGuard guard = ResultFolder.Guard(path, invocation, IsOurs);
        var logs = tasks.Select(task => TaskLog.Replace("%a", $"{task}", StringComparison.Ordinal));
        guard.Require([.. scripts.Select(script => script.Name), StatusFile, ResultFile, MergeLog, .. logs]);
        OutputFiles.Write(guard, scripts, [], invocation.Cancellation);

        // The merge's ">" would write through a link that --overwrite has let pass.
        File.Delete(this[StatusFile]);
        File.Delete(this[ResultFile]);
    }

    /// <summary>Notes a submission for later runs.</summary>
    public void Record(int logLength, string? cluster) =>
        File.WriteAllText(this[SubmissionFile], $"{logLength}\n{cluster}\n");

    /// <summary>Every line that version 0.1.0 put in a script, and no other.</summary>
    [GeneratedRegex(
        """
            \A\#!/bin/sh\n
            \#SBATCH\ --job-name=gpusurv-[0-9a-f]{8}\n \#SBATCH\ --nodes=1\n \#SBATCH\ --ntasks=1\n \#SBATCH\ --cpus-per-task=\d+\n
            (\#SBATCH\ --(partition|account|time|mem|gres|array)=\S+\n)*
            cd\ .+\ \|\|\ exit\ 1\n
            (exec\ .+\ --shard\ "\$\(\(SLURM_ARRAY_TASK_ID\ \+\ 1\)\)/\d+"\n | .+\ merge\ .+\nstatus=\$\?\necho\ \$status\ >.+\nexit\ \$status\n)\z
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex ReleasedScript();

    private bool IsReleasedScript(string name) => Text(name) is { } text && ReleasedScript().IsMatch(text);
}
