using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuSurv.Cli;

/// <summary>One call of sbatch.</summary>
/// <param name="Options">
/// For its command line, where they beat the SBATCH_* variables; in the script alone they would lose to them.
/// </param>
/// <param name="Variables">Variables to set for this call; null removes one.</param>
internal sealed record SlurmRequest(IReadOnlyList<string> Options, IReadOnlyDictionary<string, string?> Variables);

/// <summary>
/// Runs Slurm's commands, and reads their answers. A command that fails throws an <see cref="IOException"/>.
/// </summary>
/// <param name="folder">Where the scripts are, and the logs go.</param>
internal sealed class SlurmClient(string folder)
{
    /// <summary>Slurm's default for MaxArraySize.</summary>
    public const int UsualArrayLimit = 1001;

    /// <summary>The cluster to address; null for the one that Slurm chooses.</summary>
    public string? Cluster { get; set; }

    private string[] ClusterOption => Cluster is null ? [] : [$"--clusters={Cluster}"];

    /// <summary>Submits a script, and gives the job's id. Later calls go to the cluster that took it.</summary>
    public string Submit(string script, string log, SlurmRequest request, params IEnumerable<string> more)
    {
        // Slurm expands % in the whole path of a log. Logs are only ever added to, so that no submission wipes one.
        string path = Path.Combine(folder.Replace("%", "%%"), log);
        string[] words =
        [
            "--parsable",
            $"--output={path}",
            $"--error={path}",
            "--open-mode=append",
            .. request.Options,
            .. ClusterOption,
            .. more,
            script,
        ];
        string answer = Execute("sbatch", words, request.Variables);

        // A site's wrapper may print a banner around the answer, which is "id" or "id;cluster".
        Match job = Regex.Match(answer, @"^([0-9]+)(?:;(\S+))?\s*$", RegexOptions.Multiline | RegexOptions.RightToLeft);
        if (!job.Success)
            throw new IOException($"sbatch gave no job id, but said: {answer}");
        if (job.Groups[2].Success)
            Cluster = job.Groups[2].Value;
        return job.Groups[1].Value;
    }

    /// <summary>The jobs of a name that have not ended. An array's tasks are listed one by one, as in 12_3.</summary>
    public string[] Queued(string name)
    {
        // A user's SQUEUE_PARTITION would hide our jobs, and SQUEUE_STATES=all would show them after their end.
        var unfiltered = Environment
            .GetEnvironmentVariables()
            .Keys.Cast<string>()
            .Where(variable => variable.StartsWith("SQUEUE_", StringComparison.Ordinal))
            .ToDictionary(variable => variable, _ => (string?)null);
        string answer = Execute(
            "squeue",
            ["--noheader", "--all", "--array", "--format=%i", $"--name={name}", .. ClusterOption],
            unfiltered
        );

        // With --clusters, a line that names the cluster may come first.
        return [.. answer.Split('\n', StringSplitOptions.TrimEntries).Where(line => line is [>= '0' and <= '9', ..])];
    }

    /// <summary>The most tasks in an array that counts from 0; null if the controller does not tell.</summary>
    public int? ArrayLimit()
    {
        try
        {
            string configuration = Execute(
                "scontrol",
                [.. ClusterOption, "show", "config"],
                new Dictionary<string, string?>()
            );
            return Regex
                .Matches(configuration, @"\b(?:MaxArraySize|max_array_tasks) *= *([0-9]{1,9})")
                .Min(match => (int?)int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture));
        }
        catch (Exception error) when (error is IOException or InputException)
        {
            return null;
        }
    }

    private string Execute(string program, string[] words, IReadOnlyDictionary<string, string?> variables)
    {
        var start = new ProcessStartInfo(program, words)
        {
            WorkingDirectory = folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in variables)
        {
            if (value is null)
                start.Environment.Remove(name);
            else
                start.Environment[name] = value;
        }

        try
        {
            using var process = Process.Start(start)!;
            Task<string> error = process.StandardError.ReadToEndAsync();
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0
                ? output.Trim()
                : throw new IOException($"{program} failed: {error.Result.Trim().TrimEnd('.')}.");
        }
        catch (Win32Exception error)
        {
            throw new InputException(
                $"Slurm's {program} is not on the PATH. "
                    + $"Run this on a cluster's login node, or see the scripts with {JobFlags.DryRun}.",
                error
            );
        }
    }
}
