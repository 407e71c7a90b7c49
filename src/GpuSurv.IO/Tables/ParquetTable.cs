using Parquet;
using Parquet.Meta;

namespace GpuSurv.IO;

/// <summary>
/// Reads a Parquet file's columns into a <see cref="Table"/>. Text cells follow the same rules as in a text table.
/// </summary>
internal static class ParquetTable
{
    public static Table Read(TableSource source, TableOptions options, CancellationToken ct)
    {
        try
        {
            // The library is asynchronous only; the pool's thread keeps a caller's synchronisation context from
            // deadlocking.
            return Task.Run(() => ReadAsync(source, options, ct), ct).GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is not (InputException or OperationCanceledException))
        {
            // A damaged footer or page surfaces as almost any kind of exception.
            throw new InputException(
                $"{source.Name} is a damaged Parquet file, or uses a rare feature of the format. "
                    + "Write it again, or save it as CSV.",
                error
            );
        }
    }

    private static async Task<Table> ReadAsync(TableSource source, TableOptions options, CancellationToken ct)
    {
        var limits = options.Limits;
        var stream = new ParquetGuard(source.Seekable(limits.BufferedBytes), ct);
        stream.CheckFooter();
        await using var reader = await ParquetReader.CreateAsync(
            stream,
            new ParquetOptions(),
            leaveStreamOpen: true,
            ct
        );
        var fields = TopLevel(reader.Metadata!.Schema);
        limits.CheckColumns(source.Name, fields.Count);
        var layout = reader.Metadata.RowGroups;
        long rows = layout.Sum(group => group.NumRows);
        if (rows != reader.Metadata.NumRows || layout.Exists(group => group.NumRows < 0))
            throw new InvalidDataException("The row counts disagree.");
        limits.CheckCells(source.Name, rows, fields.Count);
        var chunks = layout
            .SelectMany(group => group.Columns)
            .Select(chunk => chunk.MetaData!)
            .Where(chunk => chunk.NumValues > 0)
            .ToList();
        if (chunks.Sum(chunk => (double)chunk.TotalUncompressedSize) > limits.DecompressedBytes)
            throw TableLimits.TooLarge(source.Name, limits.DecompressedBytes);
        chunks.ForEach(stream.CheckPages);

        // Statistics are not needed, and the library fails on those of some types.
        chunks.ForEach(chunk => chunk.Statistics = null);
        bool KeepsText(string name) =>
            options.KeepText?.Invoke(name) == true
            || Table.IsRowNames(name)
            || name == Table.PandasIndex
            || (options.KeepFirstText && name == ParquetColumns.NameOf(fields[0]));
        var decoder = new ParquetColumns(
            [.. reader.RowGroups.Where(group => group.RowCount > 0)],
            (int)rows,
            KeepsText,
            ct
        );
        var columns = new List<Column>();
        foreach (var (field, unit) in fields.Zip(DurationUnits(reader.Metadata, fields.Count)))
            columns.Add(await decoder.Read(field, unit));
        long[] lines = [.. Enumerable.Range(1, (int)rows).Select(row => (long)row)];
        return new Table(
            source.Name,
            decoder.SawDurations ? "Parquet with durations in days" : "Parquet",
            "UTF-8",
            columns,
            lines,
            []
        );
    }

    /// <summary>
    /// The table's own columns. The schema lists a tree depth first from its root, and a list or a record is one
    /// column.
    /// </summary>
    private static List<SchemaElement> TopLevel(List<SchemaElement> schema)
    {
        var columns = new List<SchemaElement>();
        long nested = 0;
        foreach (var element in schema.Skip(1))
        {
            if (nested == 0)
                columns.Add(element);
            else
                nested--;
            nested += (uint)(element.NumChildren ?? 0);
        }
        return nested == 0 && columns.Count == schema[0].NumChildren
            ? columns
            : throw new InvalidDataException("The schema is not a tree.");
    }

    private static long?[] DurationUnits(FileMetaData file, int columns)
    {
        if (file.KeyValueMetadata?.Find(entry => entry.Key == ArrowSchema.Key)?.Value is not { } schema)
            return new long?[columns];
        long?[] units = ArrowSchema.DurationUnits(schema);

        // A program that drops a column may copy the old schema along. That matters only if some column holds
        // durations.
        if (units.Length == columns)
            return units;
        return Array.TrueForAll(units, unit => unit is null)
            ? new long?[columns]
            : throw new InvalidDataException("Arrow's schema has other columns than the file.");
    }
}
