using System.Globalization;
using Parquet;
using Parquet.Schema;

namespace GpuSurv.IO;

/// <summary>Reads a Parquet file's columns into a <see cref="Table"/>. Text cells follow the same rules as in a text table.</summary>
internal sealed class ParquetTable(ParquetRowGroupReader[] groups, int rows, TableOptions options, CancellationToken ct)
{
    private readonly WordPool words = new();

    public static Table Read(TableSource source, TableOptions options, CancellationToken ct)
    {
        try
        {
            // The library is asynchronous only; the pool's thread keeps a caller's synchronisation context from deadlocking.
            return Task.Run(() => ReadAsync(source, options, ct), ct).GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is not (InputException or OperationCanceledException))
        {
            // A damaged footer or page surfaces as almost any kind of exception.
            throw new InputException($"{source.Name} is a damaged Parquet file, or uses a rare feature of the format. Write it again, or save it as CSV.", error);
        }
    }

    private static async Task<Table> ReadAsync(TableSource source, TableOptions options, CancellationToken ct)
    {
        var limits = options.Limits;
        var stream = new ParquetGuard(source.Seekable(limits.BufferedBytes), ct);
        stream.CheckFooter();
        await using var reader = await ParquetReader.CreateAsync(stream, new ParquetOptions(), leaveStreamOpen: true, ct);
        var fields = reader.Schema.Fields;
        limits.CheckColumns(source.Name, fields.Count);
        var layout = reader.Metadata!.RowGroups;
        long rows = layout.Sum(group => group.NumRows);
        if (rows != reader.Metadata.NumRows || layout.Exists(group => group.NumRows < 0))
            throw new InvalidDataException("The row counts disagree.");
        limits.CheckCells(source.Name, rows, fields.Count);
        var chunks = layout.SelectMany(group => group.Columns).Select(chunk => chunk.MetaData!).Where(chunk => chunk.NumValues > 0).ToList();
        if (chunks.Sum(chunk => (double)chunk.TotalUncompressedSize) > limits.DecompressedBytes)
            throw TableLimits.TooLarge(source.Name, limits.DecompressedBytes);
        chunks.ForEach(stream.CheckPages);

        var groups = Enumerable.Range(0, reader.RowGroupCount).Select(reader.OpenRowGroupReader).Where(group => group.RowCount > 0);
        var table = new ParquetTable([.. groups], (int)rows, options, ct);
        var columns = new List<Column>();
        foreach (var field in fields)
            columns.Add(await table.ReadColumn(field));
        long[] lines = [.. Enumerable.Range(1, (int)rows).Select(row => (long)row)];
        return new Table(source.Name, "Parquet", "UTF-8", columns, lines, []);
    }

    private async Task<Column> ReadColumn(Field field)
    {
        string name = FieldSplitter.Tidy(field.Name);
        if (field is not DataField { IsArray: false } data)
            return Unusable(name, "lists or records");
        if (data.ClrType == typeof(bool) && !groups.All(group => group.GetMetadata(data)!.MetaData!.Encodings.Contains(Parquet.Meta.Encoding.PLAIN)))
        {
            // Parquet.Net 6.1 decodes these wrongly, with no error.
            return Unusable(name, "run-length encoded logical values");
        }
        try
        {
            return await Decode(name, data);
        }
        catch (NotSupportedException)
        {
            return Unusable(name, "values in a rare encoding");
        }
    }

    private Task<Column> Decode(string name, DataField data) =>
        Type.GetTypeCode(data.ClrType) switch
        {
            TypeCode.Double => Numbers<double>(name, data),
            TypeCode.Single => Numbers<float>(name, data),
            TypeCode.SByte => Numbers<sbyte>(name, data),
            TypeCode.Byte => Numbers<byte>(name, data),
            TypeCode.Int16 => Numbers<short>(name, data),
            TypeCode.UInt16 => Numbers<ushort>(name, data),
            TypeCode.Int32 => Numbers<int>(name, data),
            TypeCode.UInt32 => Numbers<uint>(name, data),
            TypeCode.Int64 => Numbers<long>(name, data),
            TypeCode.UInt64 => Numbers<ulong>(name, data),
            TypeCode.Decimal => Texts<decimal>(name, data, value => value.ToString(CultureInfo.InvariantCulture)),
            TypeCode.Boolean => Texts<bool>(name, data, value => value ? "TRUE" : "FALSE"),
            TypeCode.DateTime => Texts<DateTime>(name, data, Dates.Spell),
            _ when data.ClrType == typeof(Guid) => Texts<Guid>(name, data, value => value.ToString()),
            _ when data.ClrType == typeof(string) || data.ClrType == typeof(ReadOnlyMemory<char>) =>
                Texts<ReadOnlyMemory<char>>(name, data, value => FieldSplitter.Tidy(value.ToString())),
            _ => Task.FromResult(Unusable(name, "binary values")),
        };

    private Task<Column> Numbers<T>(string name, DataField field)
        where T : struct, System.Numerics.INumber<T> =>

        // A NaN from the file may carry any payload, which must not pass for a word's.
        Fill<T>(name, field, value => T.IsNaN(value) ? double.NaN : double.CreateTruncating(value), value => value.ToString(null, CultureInfo.InvariantCulture));

    private Task<Column> Texts<T>(string name, DataField field, Func<T, string> spell)
        where T : struct => Fill(name, field, value => Cell(spell(value)), spell);

    /// <summary>Text with a comma stays a word, since nothing in the file says what the comma means.</summary>
    private double Cell(string text) =>
        NumberParser.TryParse(text, out double value, out var marks) && (marks & Marks.Commas) == 0 ? value : words.Cell(text);

    private async Task<Column> Fill<T>(string name, DataField field, Func<T, double> cell, Func<T, string> spell)
        where T : struct
    {
        var cells = new double[rows];
        string[]? spellings = options.KeepText?.Invoke(name) == true ? new string[rows] : null;
        int row = 0;
        foreach (var group in groups)
        {
            ct.ThrowIfCancellationRequested();
            if (group.GetMetadata(field)!.MetaData!.NumValues != group.RowCount)
                throw new InvalidDataException("A column is not as long as its row group.");
            var values = new T[group.RowCount];
            var present = new int[group.RowCount];
            await group.ReadRawAsync<T>(field, values, field.IsNullable ? present : (Memory<int>?)null, null, ct);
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

    private Column Unusable(string name, string content)
    {
        var cells = new double[rows];
        return new Column(name, cells, null, hasWords: false, words)
        {
            Doubt = (0, $"the column holds {content}, which cannot be read. Store it as doubles or text, or leave it out with --exclude."),
            IsUnreadable = true,
        };
    }
}
