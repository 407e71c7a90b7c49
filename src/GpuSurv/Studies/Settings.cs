using System.Globalization;

namespace GpuSurv.Studies;

/// <summary>
/// The values of a design's options: the user's where given, else the defaults. Each reader refuses a value outside its
/// range.
/// </summary>
internal sealed class Settings
{
    private readonly Dictionary<string, string> values;

    public Settings(string design, IEnumerable<DesignOption> options, IReadOnlyDictionary<string, string> given)
    {
        values = options.ToDictionary(
            option => option.Name,
            option => given.GetValueOrDefault(option.Name, option.Default).Trim()
        );
        if (given.Keys.FirstOrDefault(name => !values.ContainsKey(name)) is { } unknown)
        {
            throw new InputException(
                $"'{unknown}' does not apply here. The {design} design takes {string.Join(", ", values.Keys)}."
            );
        }
    }

    public IReadOnlyDictionary<string, string> All => values;

    public string Text(DesignOption option) => values[option.Name];

    public int Integer(DesignOption option, int least = 1, int most = 100_000_000) =>
        Integer(option, Text(option), least, most);

    public int[] Integers(DesignOption option, int least = 1, int most = 100_000_000) =>
        Array.ConvertAll(List(option), text => Integer(option, text, least, most));

    /// <summary>A finite number from <paramref name="least"/> to <paramref name="most"/>, both included.</summary>
    public double Number(DesignOption option, double least = -1e6, double most = 1e6) =>
        Number(option, Text(option), least, most);

    public double Positive(DesignOption option) => Number(option, 1e-6);

    /// <summary>A list of numbers; of a given length, unless that is 0.</summary>
    public double[] Numbers(DesignOption option, int count = 0, double least = -1e6, double most = 1e6) =>
        count == 0 || List(option).Length == count
            ? Array.ConvertAll(List(option), text => Number(option, text, least, most))
            : throw Refusal(option, $"a list of {count} numbers", Text(option));

    public string Choice(DesignOption option, params string[] choices) => Choice(option, Text(option), choices);

    /// <summary>One or more of some words, without repeats.</summary>
    public string[] Choices(DesignOption option, params string[] choices) =>
        List(option) is { Length: > 0 } words
            ? [.. words.Select(word => Choice(option, word, choices)).Distinct()]
            : throw Refusal(option, $"some of {string.Join(", ", choices)}", "");

    private static int Integer(DesignOption option, string text, int least, int most) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out int value) && value >= least && value <= most
            ? value
            : throw Refusal(option, $"a whole number from {least:N0} to {most:N0}", text);

    private static double Number(DesignOption option, string text, double least, double most) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && value >= least
        && value <= most
            ? value
            : throw Refusal(option, $"a number from {least:G6} to {most:G7}", text);

    private static string Choice(DesignOption option, string text, string[] choices) =>
        Array.Find(choices, choice => choice.Equals(text, StringComparison.OrdinalIgnoreCase))
        ?? throw Refusal(option, $"one of {string.Join(", ", choices)}", text);

    private static InputException Refusal(DesignOption option, string wanted, string text) =>
        new($"The option '{option.Name}' must be {wanted}, not '{text}'.");

    private string[] List(DesignOption option) =>
        Text(option).Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
