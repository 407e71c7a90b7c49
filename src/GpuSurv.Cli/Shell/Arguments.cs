using System.Globalization;

namespace GpuSurv.Cli;

/// <summary>
/// The words after a command's name. Each reader gives null for a flag that is absent, and refuses a malformed value.
/// </summary>
/// <param name="Operands">The words that are not flags, as many as the command declares.</param>
/// <param name="Values">Each flag that was given, by name; a switch has an empty value.</param>
internal record Arguments(IReadOnlyList<string> Operands, IReadOnlyDictionary<string, string> Values)
{
    public bool Has(Flag flag) => Values.ContainsKey(flag.Name);

    public string? Text(Flag flag) => Values.GetValueOrDefault(flag.Name);

    public int? Integer(Flag flag)
    {
        long? number = Long(flag);
        if (number is < int.MinValue or > int.MaxValue)
            throw new InputException($"{flag} {number} is out of range.");
        return (int?)number;
    }

    public long? Long(Flag flag)
    {
        if (Text(flag) is not { } text)
            return null;
        return long.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out long number)
            ? number
            : throw new InputException($"{flag} needs a whole number, not '{text}'.");
    }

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

    /// <summary>
    /// Refuses the first of the flags that was given; <paramref name="reason"/> reads on from "does not apply".
    /// </summary>
    public void Refuse(string reason, params IEnumerable<Flag> flags)
    {
        if (flags.FirstOrDefault(Has) is { } flag)
            throw new InputException($"{flag} does not apply {reason}. Leave it out.");
    }

    private static double ParseNumber(Flag flag, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number)
            ? number
            : throw new InputException($"{flag} needs a finite number, written as in 0.5 or 1e-3, not '{text}'.");
}
