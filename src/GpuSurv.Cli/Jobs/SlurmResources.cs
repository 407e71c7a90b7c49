using System.Text.RegularExpressions;

namespace GpuSurv.Cli;

/// <summary>
/// What the shards and the merge ask Slurm for. The user's flags win, and the SBATCH_* variables settle all else.
/// </summary>
internal sealed class SlurmResources
{
    // Values also stand unquoted in #SBATCH lines, so none may hold a space, a quote, a backslash or a #.
    private const string NameCharacters = @"\w.@+:/-";
    private const string GresVariable = "SBATCH_GRES";

    /// <summary>These ask for GPUs by other options than --gres, which therefore does not override them.</summary>
    private static readonly string[] GpuCounts = ["SBATCH_GPUS", "SBATCH_GPUS_PER_NODE", "SBATCH_GPUS_PER_TASK"];

    /// <summary>These mean nothing, or are refused, in a job with no GPU.</summary>
    private static readonly string[] GpuSettings =
    [
        "SBATCH_CPUS_PER_GPU",
        "SBATCH_MEM_PER_GPU",
        "SBATCH_GPU_BIND",
        "SBATCH_GPU_FREQ",
    ];

    /// <summary>
    /// The first would make an array of the merge, and the second would hold sbatch until the shards end.
    /// </summary>
    private static readonly string[] Unusable = ["SBATCH_ARRAY_INX", "SBATCH_WAIT"];

    public SlurmResources(Invocation invocation, string name)
    {
        string? Checked(Flag flag, string pattern, string prefix)
        {
            if (invocation.Text(flag) is not { } text)
                return null;
            if (!Regex.IsMatch(text, $"^({pattern})$", RegexOptions.ECMAScript) || text.Contains('\n'))
                throw new InputException($"{flag} cannot be '{text}'. {flag.Help}");
            return prefix + text;
        }

        Threads = invocation.Integer(Flags.Threads) ?? 1;
        if (Threads < 1)
            throw new InputException($"{Flags.Threads} must be at least 1.");
        string?[] settings =
        [
            $"--job-name={name}",
            "--nodes=1",
            "--ntasks=1",
            $"--cpus-per-task={Threads}",
            Checked(JobFlags.Partition, $"[,{NameCharacters}]+", "--partition="),
            Checked(JobFlags.Account, $"[{NameCharacters}]+", "--account="),
            Checked(JobFlags.Qos, $"[,{NameCharacters}]+", "--qos="),
            Checked(JobFlags.Constraint, $@"[,&|*()\[\]{NameCharacters}]+", "--constraint="),
            Checked(JobFlags.TimeLimit, @"(\d+-)?\d+(:\d+){0,2}", "--time="),
            JobFlags.Bytes(invocation, JobFlags.Memory) is { } bytes ? $"--mem={Math.Max(1, bytes >> 20)}M" : null,
        ];
        string[] common = [.. settings.OfType<string>()];

        // The site's other generic resources, such as scratch space, are kept for both jobs.
        string[] gres = Variable(GresVariable)?.Split(',') ?? [];
        string[] others = Array.FindAll(gres, each => !Regex.IsMatch(each, "^(gres[:/])?gpu(:|$)"));
        string? gpus = Checked(JobFlags.Gpus, @"([\w.-]+:)?\d+", "gpu:");
        HasGpus =
            gpus is not null
            || others.Length < gres.Length
            || GpuCounts.Any(variable => Variable(variable) is not null);
        Shards = gpus is null
            ? new(common, Without(Unusable))
            : new(
                [.. common, $"--gres={string.Join(',', others.Prepend(gpus))}"],
                Without([.. Unusable, .. GpuCounts])
            );
        var forMerge = Without([.. Unusable, .. GpuCounts, .. GpuSettings]);
        forMerge[GresVariable] = others.Length > 0 ? string.Join(',', others) : null;
        Merge = new(common, forMerge);
    }

    public int Threads { get; }

    /// <summary>Whether the shards ask for GPUs, by a flag or a variable.</summary>
    public bool HasGpus { get; }

    public SlurmRequest Shards { get; }

    /// <summary>The same with no GPU.</summary>
    public SlurmRequest Merge { get; }

    public static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private static Dictionary<string, string?> Without(string[] names) =>
        names.ToDictionary(name => name, _ => (string?)null);
}
