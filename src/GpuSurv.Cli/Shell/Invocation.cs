using System.Globalization;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// One parsed command line. Each reader gives null for a flag that is absent, and refuses a malformed value.
/// </summary>
/// <param name="Command">The command that the words and flags belong to.</param>
/// <param name="Operands">The words that are not flags, as many as the command declares.</param>
/// <param name="Values">Each flag that was given, by name; a switch has an empty value.</param>
internal sealed record Invocation(
    ToolCommand Command,
    IReadOnlyList<string> Operands,
    IReadOnlyDictionary<string, string> Values
)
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

    public bool Has(Flag flag) => Values.ContainsKey(flag.Name);

    public string? Text(Flag flag) => Values.GetValueOrDefault(flag.Name);

    public int? Integer(Flag flag) =>
        Long(flag) switch
        {
            null => null,
            >= int.MinValue and <= int.MaxValue and var number => (int)number,
            var number => throw new InputException($"{flag} {number} is out of range."),
        };

    public long? Long(Flag flag) =>
        Text(flag) is not { } text ? null
        : long.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out long number) ? number
        : throw new InputException($"{flag} needs a whole number, not '{text}'.");

    public double? Number(Flag flag) => Text(flag) is { } text ? ParseNumber(flag, text) : null;

    /// <summary>The items between commas. An empty value is an empty list.</summary>
    public IReadOnlyList<string>? List(Flag flag) =>
        Text(flag)?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    public IReadOnlyList<double>? Numbers(Flag flag) => List(flag)?.Select(item => ParseNumber(flag, item)).ToArray();

    public T? Choice<T>(Flag flag, params IReadOnlyList<(string Name, T Value)> choices)
        where T : struct
    {
        if (Text(flag) is not { } text)
            return null;
        foreach (var (name, value) in choices)
        {
            if (name.Equals(text, StringComparison.OrdinalIgnoreCase))
                return value;
        }
        throw new InputException(
            $"{flag} cannot be '{text}'. Choose from {string.Join(", ", choices.Select(choice => choice.Name))}."
        );
    }

    /// <summary>Applies --backend, --threads, --seed and --device-memory, and the checkpoint.</summary>
    public T Configure<T>(T options)
        where T : RunOptions =>
        (T)(
            (RunOptions)options with
            {
                Backend = Backend ?? options.Backend,
                Threads = Integer(Flags.Threads) ?? options.Threads,
                Seed = Long(Flags.Seed) ?? options.Seed,
                DeviceMemory = JobFlags.Bytes(this, JobFlags.DeviceMemory),
                Checkpoint = Checkpoint,
            }
        );

    /// <summary>
    /// Refuses the first of the flags that was given; <paramref name="reason"/> reads on from "does not apply".
    /// </summary>
    public void Refuse(string reason, params IEnumerable<Flag> flags)
    {
        if (flags.FirstOrDefault(Has) is { } flag)
            throw new InputException($"{flag} does not apply {reason}. Leave it out.");
    }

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

    private static double ParseNumber(Flag flag, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number)
            ? number
            : throw new InputException($"{flag} needs a finite number, written as in 0.5 or 1e-3, not '{text}'.");

    /// <summary>A word as a POSIX shell must be given it.</summary>
    public static string Quote(string word) =>
        word.Length > 0 && word.All(c => char.IsAsciiLetterOrDigit(c) || "-_./,:=+".Contains(c))
            ? word
            : $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
