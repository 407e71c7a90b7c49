using System.Globalization;
using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// Strict JSON has only null for infinities and NaN, so the file's "nonFinite" list says which each such null was.
/// </summary>
internal static class NonFiniteNotes
{
    private const string Key = "nonFinite";

    private static readonly (string, double)[] Values =
    [
        ("Infinity", double.PositiveInfinity),
        ("-Infinity", double.NegativeInfinity),
        ("NaN", double.NaN),
    ];

    public static void Add(JsonObject file)
    {
        List<JsonNode> notes = [];
        StrictJson.VisitLeaves(file, (pointer, leaf) =>
        {
            if (StrictJson.AsNumber(leaf) is { } number && !double.IsFinite(number))
            {
                notes.Add(
                    new JsonObject { ["at"] = pointer, ["value"] = number.ToString(CultureInfo.InvariantCulture) }
                );
            }
        });
        if (notes.Count > 0)
            file[Key] = new JsonArray([.. notes]);
    }

    public static void Restore(JsonObject file, JsonField root)
    {
        foreach (var note in root[Key].Optional?.List(note => note) ?? [])
        {
            string[] steps = [.. note["at"].Text().Split('/').Skip(1).Select(Unescape)];
            double value = note["value"].Choice(Values);
            var parent = steps.SkipLast(1).Aggregate((JsonNode?)file, Child);
            if (parent is JsonArray items && Index(items, steps[^1]) is { } index && items[index] is null)
            {
                items[index] = value;
            }
            else if (
                parent is JsonObject members
                && steps.Length > 0
                && members.TryGetPropertyValue(steps[^1], out var old)
                && old is null
            )
            {
                members[steps[^1]] = value;
            }
            else
            {
                throw note["at"].Damaged("must point to a null");
            }
        }
    }

    private static string Unescape(string step) =>
        step.Replace("~1", "/", StringComparison.Ordinal).Replace("~0", "~", StringComparison.Ordinal);

    private static JsonNode? Child(JsonNode? node, string step) =>
        node switch
        {
            JsonObject members => members[step],
            JsonArray items when Index(items, step) is { } index => items[index],
            _ => null,
        };

    private static int? Index(JsonArray items, string step) =>
        int.TryParse(step, NumberStyles.None, CultureInfo.InvariantCulture, out int index) && index < items.Count
            ? index
            : null;
}
