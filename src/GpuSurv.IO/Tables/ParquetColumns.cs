using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using GpuSurv.Runtime.Jobs;
using Parquet;
using Parquet.Meta;
using Parquet.Schema;
using Bytes = System.ReadOnlyMemory<byte>;
using Stored = Parquet.Meta.Type;

namespace GpuSurv.IO;

/// <summary>
/// Decodes a Parquet file's columns. Parquet.Net is asked only for the stored integers, floats and bytes: its own
/// conversions fail on infinite dates, on wide decimals, on half-precision numbers, and on any date, decimal or small
/// integer in a version 2 encoding.
/// </summary>
internal sealed class ParquetColumns(
    ParquetRowGroupReader[] groups,
    int rows,
    Func<string, bool> keepsText,
    CancellationToken ct
)
{
    private readonly WordPool words = new();

    /// <summary>Whether any column so far held durations.</summary>
    public bool SawDurations { get; private set; }

    /// <summary>A column, which is marked unreadable if it cannot be decoded.</summary>
    /// <param name="type">Its entry in the file's schema.</param>
    /// <param name="durationUnit">Ticks in a second, if Arrow's schema says that it holds durations.</param>
    public async Task<Column> Read(SchemaElement type, long? durationUnit)
    {
        if (type.Type is null || type.RepetitionType == FieldRepetitionType.REPEATED)
            return Unreadable(type, "lists or records");
        try
        {
            long? unit = durationUnit ?? ParquetValues.TimeUnit(type);
            Column column = await Decode(type, unit);
            column.Rereading = unit is null ? Rereading.None : Rereading.Durations;
            return column;
        }
        catch (Exception error) when (error is not (InputException or OperationCanceledException))
        {
            // A page that the library cannot decode surfaces as almost any kind of exception.
            return Unreadable(type, "values that are damaged or in a rare encoding");
        }
    }

    public static string NameOf(SchemaElement type) => FieldSplitter.Tidy(type.Name);

    private static DataField FieldOf<T>(SchemaElement type)
    {
        var field = new DataField(
            type.Name,
            typeof(T),
            isNullable: type.RepetitionType != FieldRepetitionType.REQUIRED
        );
        return new ParquetSchema(field).DataFields[0];
    }

    /// <summary>The list of encodings also names the two that mark nulls.</summary>
    private static bool HoldsOnlyDeltas(ColumnMetaData chunk) =>
        chunk.Encodings.Except([Encoding.RLE, Encoding.BIT_PACKED]).SequenceEqual([Encoding.DELTA_BINARY_PACKED]);

    private Task<Column> Decode(SchemaElement type, long? durationUnit) =>
        type.Type switch
        {
            Stored.DOUBLE => Numbers<double, double>(type, value => value),
            Stored.FLOAT => Numbers<float, float>(type, value => value),
            Stored.BOOLEAN => Logicals(type),
            Stored.INT32 when ParquetValues.IsDate(type) => Texts<int>(type, ParquetValues.Date),
            Stored.INT32 => Integers<int, uint>(type, durationUnit),
            Stored.INT64 when ParquetValues.TimestampUnit(type) is { } unit => Texts<long>(type, ticks =>
                ParquetValues.Timestamp(ticks, unit)
            ),
            Stored.INT64 => Integers<long, ulong>(type, durationUnit),
            Stored.INT96 => Texts<DateTime>(type, Dates.Spell),
            _ when ParquetValues.IsText(type) => Texts<Bytes>(type, bytes =>
                FieldSplitter.Tidy(System.Text.Encoding.UTF8.GetString(bytes.Span))
            ),
            _ when ParquetValues.IsDecimal(type) => Texts<Bytes>(type, bytes =>
                ParquetValues.Decimal(new(bytes.Span, isBigEndian: true), type)
            ),
            _ when type.LogicalType?.FLOAT16 is not null => Numbers<Bytes, Half>(type, bytes =>
                BinaryPrimitives.ReadHalfLittleEndian(bytes.Span)
            ),
            _ when type.LogicalType?.UUID is not null => Texts<Bytes>(type, bytes =>
                new Guid(bytes.Span, bigEndian: true).ToString()
            ),
            _ when type.ConvertedType == ConvertedType.INTERVAL => Intervals(type),
            _ => Task.FromResult(Unreadable(type, "binary values")),
        };

    private Task<Column> Integers<TSigned, TUnsigned>(SchemaElement type, long? durationUnit)
        where TSigned : struct, IBinaryInteger<TSigned>
        where TUnsigned : IBinaryInteger<TUnsigned>
    {
        if (durationUnit is { } unit)
        {
            SawDurations = true;
            return Numbers<TSigned, double>(type, ticks => ParquetValues.Days(long.CreateChecked(ticks), unit));
        }
        if (ParquetValues.IsDecimal(type))
            return Texts<TSigned>(type, unscaled => ParquetValues.Decimal(BigInteger.CreateChecked(unscaled), type));
        return ParquetValues.IsUnsigned(type)
            ? Numbers<TSigned, TUnsigned>(type, TUnsigned.CreateTruncating)
            : Numbers<TSigned, TSigned>(type, value => value);
    }

    private async Task<Column> Intervals(SchemaElement type)
    {
        SawDurations = true;
        bool hasMonths = false;
        Column days = await Numbers<Bytes, double>(type, bytes =>
        {
            double? length = ParquetValues.IntervalDays(bytes.Span);
            hasMonths |= length is null;
            return length ?? double.NaN;
        });
        return hasMonths ? Unreadable(type, "intervals in months of no fixed length") : days;
    }

    private async Task<Column> Logicals(SchemaElement type)
    {
        // Parquet.Net 6.1 decodes run lengths of logical values wrongly, with no error.
        DataField field = FieldOf<bool>(type);
        return groups.All(group => group.GetMetadata(field)!.MetaData!.Encodings.Contains(Encoding.PLAIN))
            ? await Texts<bool>(type, value => value ? "TRUE" : "FALSE")
            : Unreadable(type, "run-length encoded logical values");
    }

    private Task<Column> Numbers<TStored, TNumber>(SchemaElement type, Func<TStored, TNumber> number)
        where TStored : struct
        where TNumber : INumber<TNumber>
    {
        // A NaN from the file may carry any payload, which must not pass for a word's.
        double AsCell(TStored stored) =>
            double.CreateTruncating(number(stored)) is var value && !double.IsNaN(value) ? value : double.NaN;
        return Fill<TStored>(type, AsCell, stored => number(stored).ToString(null, CultureInfo.InvariantCulture));
    }

    private Task<Column> Texts<T>(SchemaElement type, Func<T, string> spell)
        where T : struct => Fill(type, value => Cell(spell(value)), spell);

    /// <summary>Text with a comma stays a word, since nothing in the file says what the comma means.</summary>
    private double Cell(string text) =>
        NumberParser.TryParse(text, out double value, out var marks) && (marks & Marks.Commas) == 0
            ? value
            : words.Cell(text);

    private async Task<Column> Fill<T>(SchemaElement type, Func<T, double> cell, Func<T, string> spell)
        where T : struct
    {
        string name = NameOf(type);
        DataField field = FieldOf<T>(type);
        var cells = new double[rows];
        string[]? spellings = keepsText(name) ? new string[rows] : null;
        int row = 0;
        foreach (var group in groups)
        {
            ct.ThrowIfCancellationRequested();
            if (group.GetMetadata(field)!.MetaData!.NumValues != group.RowCount)
                throw new InvalidDataException("A column is not as long as its row group.");
            var present = new int[group.RowCount];
            T[] values =
                typeof(T) == typeof(int) && HoldsOnlyDeltas(group.GetMetadata(field)!.MetaData!)
                    ? (T[])(object)await ReadWideDeltas(group, type, present)
                    : await ReadStored<T>(group, field, present);
            for (int i = 0, next = 0; i < present.Length; i++, row++)
            {
                bool filled = !field.IsNullable || present[i] > 0;
                cells[row] = filled ? cell(values[next]) : double.NaN;
                spellings?[row] = filled ? spell(values[next]) : "";
                next += filled ? 1 : 0;
            }
        }
        return new Column(name, cells, spellings, Array.Exists(cells, WordPool.IsWord), words);
    }

    /// <summary>
    /// The values that are not null, packed at the front. <paramref name="present"/> is filled unless there can be no
    /// null.
    /// </summary>
    private async Task<T[]> ReadStored<T>(ParquetRowGroupReader group, DataField field, int[] present)
        where T : struct
    {
        var values = new T[group.RowCount];
        await group.ReadRawAsync<T>(field, values, field.IsNullable ? present : (Memory<int>?)null, null, ct);
        return values;
    }

    /// <summary>
    /// DuckDB gives the differences of 32-bit integers up to 33 bits, as next to an infinite date. Parquet.Net's 32-bit
    /// decoder then gives wrong values with no error, so the sums are taken in 64 bits and cut back.
    /// </summary>
    private async Task<int[]> ReadWideDeltas(ParquetRowGroupReader group, SchemaElement type, int[] present) =>
        Array.ConvertAll(await ReadStored<long>(group, FieldOf<long>(type), present), value => unchecked((int)value));

    private Column Unreadable(SchemaElement type, string content) =>
        new(NameOf(type), new double[rows], null, hasWords: false, words)
        {
            Doubt = (
                0,
                $"the column holds {content}, which cannot be read. "
                    + "Store it as doubles or text, or leave it out with --exclude."
            ),
            IsUnreadable = true,
        };
}
