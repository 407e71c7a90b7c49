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
        void Note(string pointer, JsonNode? leaf)
        {
            if (StrictJson.AsNumber(leaf) is not { } number || double.IsFinite(number))
                return;
            notes.Add(new JsonObject { ["at"] = pointer, ["value"] = number.ToString(CultureInfo.InvariantCulture) });
        }

        StrictJson.VisitLeaves(file, Note);
        if (notes.Count > 0)
            file[Key] = new JsonArray([.. notes]);
    }

    public static void Restore(JsonObject file, JsonField root)
    {
        foreach (JsonField note in root[Key].Optional?.List(note => note) ?? [])
        {
            // A JSON pointer (RFC 6901) has a slash before each step.
            string[] steps = [.. note["at"].Text().Split('/').Skip(1).Select(Unescape)];
            double value = note["value"].Choice(Values);
            JsonNode? parent = steps.SkipLast(1).Aggregate((JsonNode?)file, Child);
            note["at"].Require(steps.Length > 0 && TryReplaceNull(parent, steps[^1], value), "must point to a null");
        }
    }

    private static bool TryReplaceNull(JsonNode? parent, string step, double value)
    {
        switch (parent)
        {
            case JsonArray items when Index(items, step) is { } index && items[index] is null:
                items[index] = value;
                return true;
            case JsonObject members when members.ContainsKey(step) && members[step] is null:
                members[step] = value;
                return true;
            default:
                return false;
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
