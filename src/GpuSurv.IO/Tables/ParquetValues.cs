using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using Parquet.Meta;

namespace GpuSurv.IO;

/// <summary>
/// What Parquet's stored integers and bytes stand for, by LogicalTypes.md of the format. Each type has an older
/// annotation too.
/// </summary>
internal static class ParquetValues
{
    private const long SecondsPerDay = 86_400;
    private const long Milliseconds = 1000;
    private const long Microseconds = 1_000_000;
    private const long Nanoseconds = 1_000_000_000;

    // A double spans no more powers of ten, and a damaged scale must not cost memory.
    private const int LargestScale = 308;

    public static bool IsText(SchemaElement type) =>
        type.LogicalType is { STRING: not null } or { ENUM: not null }
        || type.ConvertedType is ConvertedType.UTF8 or ConvertedType.ENUM;

    public static bool IsDecimal(SchemaElement type) =>
        type.LogicalType?.DECIMAL is not null || type.ConvertedType == ConvertedType.DECIMAL;

    public static bool IsDate(SchemaElement type) =>
        type.LogicalType?.DATE is not null || type.ConvertedType == ConvertedType.DATE;

    public static bool IsUnsigned(SchemaElement type) =>
        type.LogicalType?.INTEGER is { IsSigned: false }
        || type.ConvertedType is ConvertedType.UINT_32 or ConvertedType.UINT_64;

    /// <summary>The ticks in a second of a timestamp; null for any other type.</summary>
    public static long? TimestampUnit(SchemaElement type) =>
        TicksPerSecond(type.LogicalType?.TIMESTAMP?.Unit)
        ?? type.ConvertedType switch
        {
            ConvertedType.TIMESTAMP_MILLIS => Milliseconds,
            ConvertedType.TIMESTAMP_MICROS => Microseconds,
            _ => null,
        };

    /// <summary>The same for a time since midnight, which is how fastparquet stores a duration.</summary>
    public static long? TimeUnit(SchemaElement type) =>
        TicksPerSecond(type.LogicalType?.TIME?.Unit)
        ?? type.ConvertedType switch
        {
            ConvertedType.TIME_MILLIS => Milliseconds,
            ConvertedType.TIME_MICROS => Microseconds,
            _ => null,
        };

    /// <summary>A duration in days. The least integer is NumPy's missing time.</summary>
    public static double Days(long ticks, long perSecond)
    {
        // Whole days are split off first, since a double cannot hold a year of nanoseconds exactly.
        long perDay = perSecond * SecondsPerDay;
        (long days, long rest) = Math.DivRem(ticks, perDay);
        return ticks == long.MinValue ? double.NaN : days + (double)rest / perDay;
    }

    /// <summary>
    /// The days in an interval of months, days and milliseconds; null if it has months, whose length is not fixed.
    /// </summary>
    public static double? IntervalDays(ReadOnlySpan<byte> bytes) =>
        BinaryPrimitives.ReadInt32LittleEndian(bytes) != 0
            ? null
            : BinaryPrimitives.ReadInt32LittleEndian(bytes[4..])
                + Days(BinaryPrimitives.ReadUInt32LittleEndian(bytes[8..]), Milliseconds);

    /// <summary>
    /// The text of a date. DuckDB writes infinity as the largest integer, and minus infinity as its negative.
    /// </summary>
    public static string Date(int days) =>
        days switch
        {
            int.MaxValue => "Inf",
            <= -int.MaxValue => "-Inf",
            _ => SinceEpoch((Int128)days * TimeSpan.TicksPerDay),
        };

    /// <summary>The text of a timestamp, with DuckDB's infinities and NumPy's missing time.</summary>
    public static string Timestamp(long ticks, long perSecond) =>
        ticks switch
        {
            long.MaxValue => "Inf",
            -long.MaxValue => "-Inf",
            long.MinValue => "",
            _ => SinceEpoch((Int128)ticks * TimeSpan.TicksPerSecond / perSecond),
        };

    /// <summary>The text of unscaled · 10^−scale, with every digit.</summary>
    public static string Decimal(BigInteger unscaled, SchemaElement type)
    {
        int scale = type.LogicalType?.DECIMAL?.Scale ?? type.Scale ?? 0;
        if (scale is < 0 or > LargestScale)
            throw new InvalidDataException("A decimal's scale is out of range.");
        string digits = BigInteger.Abs(unscaled).ToString(CultureInfo.InvariantCulture).PadLeft(scale + 1, '0');
        return (unscaled.Sign < 0 ? "-" : "") + (scale == 0 ? digits : digits.Insert(digits.Length - scale, "."));
    }

    private static long? TicksPerSecond(TimeUnit? unit) =>
        unit switch
        {
            null => null,
            { MILLIS: not null } => Milliseconds,
            { MICROS: not null } => Microseconds,
            { NANOS: not null } => Nanoseconds,
            _ => throw new InvalidDataException("A time has no known unit."),
        };

    private static string SinceEpoch(Int128 ticks)
    {
        ticks += DateTime.UnixEpoch.Ticks;
        return ticks >= 0 && ticks <= DateTime.MaxValue.Ticks
            ? Dates.Spell(new DateTime((long)ticks))
            : "a date outside the years 1 to 9999";
    }
}
