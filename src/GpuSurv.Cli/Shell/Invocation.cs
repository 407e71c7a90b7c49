using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>A command with its arguments, and what it needs while it runs.</summary>
/// <param name="Command">The command that the words and flags belong to.</param>
/// <param name="Operands">The words that are not flags, as many as the command declares.</param>
/// <param name="Values">Each flag that was given, by name; a switch has an empty value.</param>
internal sealed record Invocation(
    ToolCommand Command,
    IReadOnlyList<string> Operands,
    IReadOnlyDictionary<string, string> Values
) : Arguments(Operands, Values)
{
    /// <summary>The words after "gpusurv", as typed.</summary>
    public IReadOnlyList<string> Words { get; init; } = [];

    public IProgress<JobProgress>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }

    public Checkpoint? Checkpoint { get; init; }

    /// <summary>Prints a line on standard error at once, unless --quiet was given.</summary>
    public Action<string> Note { get; init; } = _ => { };

    /// <summary>The warnings about the files read so far. Copies of the invocation share the list.</summary>
    public List<string> InputWarnings { get; } = [];

    /// <summary>The command as it can be pasted into a POSIX shell.</summary>
    public string CommandLine => string.Join(' ', Words.Select(Quote).Prepend("gpusurv"));

    public BackendKind? Backend =>
        Choice(Flags.Backend, [.. Enum.GetValues<BackendKind>().Select(kind => (Spellings.Of(kind), kind))]);

    /// <summary>Applies <see cref="Flags.Running"/>, --device-memory and the checkpoint.</summary>
    public T Configure<T>(T options)
        where T : RunOptions =>
        options with
        {
            Backend = Backend ?? options.Backend,
            Device = Text(Flags.Device) ?? options.Device,
            DoublePrecision = Has(Flags.Doubles) || options.DoublePrecision,
            Threads = Integer(Flags.Threads) ?? options.Threads,
            Seed = Long(Flags.Seed) ?? options.Seed,
            DeviceMemory = JobFlags.Bytes(this, JobFlags.DeviceMemory),
            Checkpoint = Checkpoint,
        };

    /// <summary>The same invocation with one flag set, or removed if the value is null.</summary>
    public Invocation With(Flag flag, string? value)
    {
        var values = new Dictionary<string, string>(Values);
        if (value is null)
            values.Remove(flag.Name);
        else
            values[flag.Name] = value;
        return this with { Values = values };
    }

    /// <summary>A word as a POSIX shell must be given it.</summary>
    public static string Quote(string word) =>
        word.Length > 0 && word.All(c => char.IsAsciiLetterOrDigit(c) || "-_./,:=+".Contains(c))
            ? word
            : $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
