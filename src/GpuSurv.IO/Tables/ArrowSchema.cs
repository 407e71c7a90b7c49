using System.Buffers.Binary;

namespace GpuSurv.IO;

/// <summary>
/// Parquet has no type for durations. Arrow, and so pandas, polars and R, stores them as plain integers and records
/// their unit in a copy of its own schema, a FlatBuffers message (Message.fbs and Schema.fbs in Arrow's format). This
/// reads those units and passes over everything else, so that a type that it does not know cannot stop it.
/// </summary>
internal static class ArrowSchema
{
    /// <summary>The message's key in a Parquet file's metadata.</summary>
    public const string Key = "ARROW:schema";

    // Places of members in their tables, and the number of Duration in the union of types.
    private const int MessageHeader = 2;
    private const int SchemaFields = 1;
    private const int FieldTypeKind = 2;
    private const int FieldType = 3;
    private const int DurationUnit = 0;
    private const int DurationKind = 18;

    // Units count seconds, milliseconds, microseconds and nanoseconds from 0. A default is not stored.
    private const int DefaultUnit = 1;

    /// <summary>For each column in order, the ticks in a second if it holds durations, and otherwise null.</summary>
    public static long?[] DurationUnits(string base64)
    {
        // The message follows its length, and since Arrow 0.15 a marker of four set bytes before that.
        byte[] framed = Convert.FromBase64String(base64);
        byte[] message = framed[(Integer(framed, 0) == -1 ? 8 : 4)..];
        int schema = Child(message, Follow(message, 0), MessageHeader);
        int fields = Child(message, schema, SchemaFields);
        int count = Integer(message, fields);
        if ((uint)count > message.Length)
            throw new InvalidDataException("The schema has more columns than bytes.");
        return
        [
            .. Enumerable
                .Range(1, count)
                .Select(k => TicksPerSecond(message, Follow(message, fields + sizeof(int) * k))),
        ];
    }

    private static long? TicksPerSecond(byte[] message, int field)
    {
        if (Member(message, field, FieldTypeKind) is not { } kind || message[kind] != DurationKind)
            return null;
        int duration = Child(message, field, FieldType);
        int unit = Member(message, duration, DurationUnit) is { } stored ? Short(message, stored) : DefaultUnit;
        return unit <= 3 ? (long)Math.Pow(1000, unit) : throw new InvalidDataException("A duration has no known unit.");
    }

    /// <summary>
    /// Where a table's member lies; null if it has its default value. A table points back to a list of its members'
    /// offsets.
    /// </summary>
    private static int? Member(byte[] message, int table, int place)
    {
        int offsets = table - Integer(message, table);

        // The list opens with its own size and the table's.
        int entry = sizeof(short) * (2 + place);
        int offset = entry < Short(message, offsets) ? Short(message, offsets + entry) : 0;
        return offset > 0 ? table + offset : null;
    }

    private static int Child(byte[] message, int table, int place) =>
        Follow(
            message,
            Member(message, table, place) ?? throw new InvalidDataException("A part of the schema is missing.")
        );

    private static int Follow(byte[] message, int at) => at + Integer(message, at);

    private static int Integer(byte[] message, int at) => BinaryPrimitives.ReadInt32LittleEndian(message.AsSpan(at));

    private static int Short(byte[] message, int at) => BinaryPrimitives.ReadUInt16LittleEndian(message.AsSpan(at));
}
