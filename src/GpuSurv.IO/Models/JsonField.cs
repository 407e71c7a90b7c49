using System.Text.Json;
using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// A place in a model file. Reading it as the wrong type, or when it is absent, is an input error that names the place.
/// </summary>
internal sealed class JsonField(JsonNode? node, string file, string place = "")
{
    /// <summary>This field, or null if it is absent or null.</summary>
    public JsonField? Optional => node is null ? null : this;

    public JsonField this[string key] =>
        new(
            node is JsonObject members ? members[key] : throw Expected("an object"),
            file,
            place.Length == 0 ? key : $"{place}.{key}"
        );

    /// <summary>
    /// Any double: values that are not finite have been restored from the file's notes. A literal that overflows is
    /// damage.
    /// </summary>
    public double Number()
    {
        double number = StrictJson.AsNumber(node) ?? throw Expected("a number");
        bool isLiteral = node!.AsValue().TryGetValue(out JsonElement _);
        return isLiteral && !double.IsFinite(number) ? throw Expected("a number") : number;
    }

    public int Integer() =>
        node is JsonValue value && value.TryGetValue(out int number) ? number : throw Expected("a whole number");

    public long Long() =>
        node is JsonValue value && value.TryGetValue(out long number) ? number : throw Expected("a whole number");

    public bool Boolean() =>
        node is JsonValue value && value.TryGetValue(out bool flag) ? flag : throw Expected("true or false");

    public string Text() =>
        node is JsonValue value && value.TryGetValue(out string? text) ? text : throw Expected("text");

    public T[] List<T>(Func<JsonField, T> read) =>
        node is JsonArray items
            ? [.. items.Select((item, i) => read(new JsonField(item, file, $"{place}[{i}]")))]
            : throw Expected("a list");

    public double[] Numbers() => List(item => item.Number());

    public string[] Texts() => List(item => item.Text());

    /// <summary>Positions in a list of <paramref name="count"/> items, none twice.</summary>
    public int[] Positions(int count)
    {
        int[] positions = List(item => item.Integer());
        Require(
            positions.All(at => at >= 0 && at < count) && positions.Distinct().Count() == positions.Length,
            $"must hold different positions below {count}"
        );
        return positions;
    }

    public T Choice<T>(IReadOnlyList<(string Name, T Value)> choices)
    {
        string text = Text();
        foreach (var (name, value) in choices)
        {
            if (name == text)
                return value;
        }
        throw Expected($"one of {string.Join(", ", choices.Select(choice => choice.Name))}");
    }

    /// <summary>
    /// Refuses the file unless the condition holds; <paramref name="rule"/> reads on from the field's name, as in "must
    /// be positive".
    /// </summary>
    public void Require(bool condition, string rule)
    {
        if (!condition)
            throw Damaged(rule);
    }

    public void RequireRising(double[] times) =>
        Require(times.Zip(times.Prepend(0)).All(pair => pair.First > pair.Second), "must be positive and increasing");

    public void RequireDistinct(IEnumerable<string> names)
    {
        var seen = new HashSet<string>(StringComparer.Ordinal);
        Require(names.All(seen.Add), "must not repeat a name");
    }

    public InputException Damaged(string rule) =>
        new($"{file} is a damaged model file: '{place}' {rule}. Restore the file, or fit the model again.");

    private InputException Expected(string kind) =>
        Damaged(node is null ? $"is missing, and must be {kind}" : $"must be {kind}");
}
