using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuSurv.Cli;

/// <summary>The flags that say where and in how many parts a job runs. None changes its results.</summary>
internal static partial class JobFlags
{
    // An exabyte, which still fits a long.
    private const double MostBytes = 1e18;

    public static readonly Flag Shard = new(
        "--shard",
        "I/N",
        "Run part I of N of the replicates, markers or data sets into --out; then run merge."
    );
    public static readonly Flag DeviceMemory = new(
        "--device-memory",
        "SIZE",
        "The most memory to use on each device, such as 6G or 500M."
    );
    public static readonly Flag Executor = new(
        "--executor",
        "NAME",
        "slurm submits the shards as a job array, and a job that merges them."
    );
    public static readonly Flag Shards = new("--shards", "N", "With --executor: the number of shards.");
    public static readonly Flag Partition = new("--partition", "NAME", "With --executor: the partition.");
    public static readonly Flag Account = new("--account", "NAME", "With --executor: the account to charge.");
    public static readonly Flag Qos = new("--qos", "NAME", "With --executor: the quality of service.");
    public static readonly Flag Constraint = new(
        "--constraint",
        "FEATURES",
        "With --executor: the features that a node must have, such as 'a100|h100'."
    );
    public static readonly Flag TimeLimit = new(
        "--time-limit",
        "TIME",
        "With --executor: the time for each shard, such as 90 or 4:00:00."
    );
    public static readonly Flag Memory = new(
        "--memory",
        "SIZE",
        "With --executor: the memory for each shard, such as 8G."
    );
    public static readonly Flag Gpus = new("--gpus", "N", "With --executor: GPUs for each shard, such as 1 or a100:2.");
    public static readonly Flag DryRun = new(
        "--dry-run",
        null,
        "With --executor: print the scripts, and submit nothing."
    );
    public static readonly Flag Wait = new(
        "--wait",
        null,
        "With --executor: wait for the merge, and print its result."
    );

    public static readonly IReadOnlyList<Flag> Cluster =
    [
        Executor,
        Shards,
        Partition,
        Account,
        Qos,
        Constraint,
        TimeLimit,
        Memory,
        Gpus,
        DryRun,
        Wait,
    ];

    /// <summary>Whether a command computes on a back end, and so can save its progress.</summary>
    public static bool AppliesTo(ToolCommand command) =>
        !command.WrapsCommand && command.Options.Contains(Flags.Seed) && command.Options.Contains(Flags.Backend);

    public static IEnumerable<Flag> Of(ToolCommand command) =>
        AppliesTo(command) ? [DeviceMemory, Shard, .. Cluster] : [];

    public static (int Index, int Count)? ShardOf(Invocation invocation)
    {
        if (invocation.Text(Shard) is not { } text)
            return null;
        string[] parts = text.Split('/');
        if (parts.Length == 2 && int.TryParse(parts[0], out int index) && int.TryParse(parts[1], out int count))
            return (index, count);
        throw new InputException($"{Shard} needs two whole numbers, as in 3/8, not '{text}'.");
    }

    /// <summary>A size in bytes. As in Slurm, K, M, G and T are powers of 1024, and a bare number is in M.</summary>
    public static long? Bytes(Invocation invocation, Flag flag)
    {
        if (invocation.Text(flag) is not { } text)
            return null;
        double bytes = ParseSize(text);
        if (bytes is not (>= 1 and < MostBytes))
            throw new InputException($"{flag} needs a size such as 500M or 6G, not '{text}'.");
        return (long)bytes;
    }

    /// <summary>NaN if the text is no size.</summary>
    private static double ParseSize(string text)
    {
        Match size = Size().Match(text.ToUpperInvariant());
        if (!size.Success)
            return double.NaN;
        double number = double.Parse(size.Groups[1].Value, CultureInfo.InvariantCulture);
        char unit = size.Groups[2].Value.FirstOrDefault('M');
        return number * Math.Pow(1024, 1 + "KMGT".IndexOf(unit));
    }

    [GeneratedRegex(@"^([0-9]{1,15}(?:\.[0-9]+)?) ?([KMGT]?)(?:(?<=[KMGT])I?B)?\z")]
    private static partial Regex Size();
}
