using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Unicode;

namespace GpuSurv.IO;

/// <summary>
/// Builds and writes JSON trees without reflection. A tree may hold any double; what is not finite is written as null.
/// </summary>
internal static class StrictJson
{
    public static JsonArray Array(IEnumerable<double> values) => Array(values, value => value);

    public static JsonArray Array(IEnumerable<string> values) => Array(values, value => value);

    public static JsonArray Array<T>(IEnumerable<T> items, Func<T, JsonNode?> convert) =>
        new([.. items.Select(convert)]);

    /// <summary>Drops the members that are null, for values that do not apply.</summary>
    public static JsonObject WithoutNulls(this JsonObject members)
    {
        for (int i = members.Count - 1; i >= 0; i--)
        {
            if (members.GetAt(i).Value is null)
                members.RemoveAt(i);
        }
        return members;
    }

    public static void Write(JsonNode tree, Stream stream)
    {
        var options = new JsonWriterOptions
        {
            Indented = true,
            NewLine = "\n",
            Encoder = JavaScriptEncoder.Create(UnicodeRanges.All),
        };
        using (var writer = new Utf8JsonWriter(stream, options))
            Write(tree, writer);
        stream.WriteByte((byte)'\n');
    }

    /// <summary>
    /// Calls <paramref name="visit"/> with each value that is not an object or array, and its JSON pointer (RFC 6901).
    /// </summary>
    public static void VisitLeaves(JsonNode? node, Action<string, JsonNode?> visit, string pointer = "")
    {
        if (node is JsonObject members)
        {
            foreach (var (key, child) in members)
                VisitLeaves(child, visit, $"{pointer}/{Escape(key)}");
        }
        else if (node is JsonArray items)
        {
            for (int i = 0; i < items.Count; i++)
                VisitLeaves(items[i], visit, $"{pointer}/{i}");
        }
        else
        {
            visit(pointer, node);
        }
    }

    /// <summary>The value of a number of any width; null for anything else.</summary>
    public static double? AsNumber(JsonNode? node) =>
        node switch
        {
            JsonValue value when value.TryGetValue(out double real) => real,
            JsonValue value when value.TryGetValue(out int whole) => whole,
            JsonValue value when value.TryGetValue(out long wide) => wide,
            _ => null,
        };

    private static string Escape(string key) =>
        key.Replace("~", "~0", StringComparison.Ordinal).Replace("/", "~1", StringComparison.Ordinal);

    private static void Write(JsonNode? node, Utf8JsonWriter writer)
    {
        switch (node)
        {
            case JsonObject members:
                writer.WriteStartObject();
                foreach (var (key, child) in members)
                {
                    writer.WritePropertyName(key);
                    Write(child, writer);
                }
                writer.WriteEndObject();
                break;
            case JsonArray items:
                writer.WriteStartArray();
                foreach (var item in items)
                    Write(item, writer);
                writer.WriteEndArray();
                break;
            case null:
            case JsonValue value when value.TryGetValue(out double number) && !double.IsFinite(number):
                writer.WriteNullValue();
                break;
            default:
                node.WriteTo(writer);
                break;
        }
        if (writer.BytesPending > 1 << 16)
            writer.Flush();
    }
}
