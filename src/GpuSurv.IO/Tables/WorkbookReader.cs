using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;
using GpuSurv.Runtime.Jobs;
using Faults = System.Collections.Generic.Dictionary<(string Sheet, int Row, int Column), string>;

namespace GpuSurv.IO;

/// <summary>
/// Turns an xlsx sheet into tab-separated text, a line a row, so that it is read by the same rules as any other table.
/// </summary>
internal static class WorkbookReader
{
    /// <summary>Opens the first of the sheets whose headers hold the most expected names.</summary>
    public static RowReader Open(TableSource source, TableOptions options, CancellationToken ct)
    {
        try
        {
            var stream = source.Seekable(options.Limits.BufferedBytes);
            var faults = CheckArchive(stream, source.Name, options.Limits.BufferedBytes, ct);

            // The library asks for Windows-1252 even where it does not use it.
            Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
            using var workbook = ExcelReaderFactory.CreateOpenXmlReader(
                stream,
                new ExcelReaderConfiguration { LeaveOpen = true }
            );
            RowReader? best = null;
            var rivals = new List<string>();
            do
            {
                if (
                    workbook.VisibleState is "hidden" or "veryhidden"
                    || AsText(workbook, faults, source.Name, options.Limits, ct) is not var (text, rereading)
                )
                {
                    continue;
                }
                var reader = new RowReader(text, source.Name, "\t"u8, options, ct)
                {
                    Format = $"Excel workbook, sheet {Wording.Quote(workbook.Name)}",
                    Rereading = rereading,
                };
                if (best is null || reader.Dialect.Matches > best.Dialect.Matches)
                {
                    best = reader;
                    rivals = [];
                }
                if (reader.Dialect.Matches == best.Dialect.Matches)
                    rivals.Add(Wording.Quote(workbook.Name));
            } while (workbook.NextResult());
            if (rivals.Count > 1 && best!.Dialect.Matches > 0)
            {
                throw new InputException(
                    $"{source.Name}: the sheets {Wording.List(rivals)} could each be the data. "
                        + "Hide or remove all but one."
                );
            }
            return best ?? throw new InputException($"{source.Name} has no visible sheet with data.");
        }
        catch (Exception error) when (error is not (InputException or OperationCanceledException))
        {
            // A damaged archive or sheet surfaces as almost any kind of exception.
            throw new InputException($"{source.Name} is a damaged workbook. Save it again as xlsx or CSV.", error);
        }
    }

    /// <summary>Checks the sizes and checksums of the parts, and returns the faulty cells.</summary>
    private static Faults CheckArchive(Stream stream, string name, long limit, CancellationToken ct)
    {
        Faults faults;
        using (var archive = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            if (!archive.Entries.Any(entry => entry.FullName.StartsWith("xl", StringComparison.OrdinalIgnoreCase)))
            {
                throw new InputException(
                    $"{name} is a zip archive but not an xlsx workbook. Unpack it, or save the table as xlsx or CSV."
                );
            }
            if (archive.Entries.Sum(entry => (double)entry.Length) > limit)
                throw TableLimits.TooLarge(name, limit);

            // Nothing else checks that the parts are undamaged, and a changed digit would pass for data.
            var buffer = new byte[1 << 16];
            foreach (var entry in archive.Entries)
            {
                using var part = new GuardedStream([], entry.Open(), name, entry.Length);
                var sum = new System.IO.Hashing.Crc32();
                for (int read; (read = part.Read(buffer)) > 0; ct.ThrowIfCancellationRequested())
                    sum.Append(buffer.AsSpan(0, read));
                if (sum.GetCurrentHashAsUInt32() != entry.Crc32)
                    throw new InvalidDataException($"The checksum of {entry.FullName} is wrong.");
            }
            faults = WorkbookFaults.Find(archive, ct);
        }
        stream.Position = 0;
        return faults;
    }

    /// <summary>The current sheet as text, or null if it is empty.</summary>
    private static (MemoryStream Text, Rereading Rereading)? AsText(
        IExcelDataReader sheet,
        Faults faults,
        string name,
        TableLimits limits,
        CancellationToken ct
    )
    {
        const int MostRows = 1 << 20;
        const int MostColumns = 1 << 14;
        if (sheet.RowCount > MostRows || sheet.FieldCount > MostColumns)
            throw new InvalidDataException("The sheet is larger than Excel allows.");

        // One stray cell in a far corner makes every empty cell before it cost time.
        if ((long)sheet.RowCount * sheet.FieldCount > limits.SheetCells)
        {
            throw new InputException(
                $"{name}: sheet {Wording.Quote(sheet.Name)} spans more than {limits.SheetCells:N0} cells, "
                    + "which is the limit. "
                    + "Delete unused rows and columns, or save it as CSV."
            );
        }
        var text = new MemoryStream();
        using var writer = new StreamWriter(
            text,
            new UTF8Encoding(encoderShouldEmitUTF8Identifier: false),
            leaveOpen: true
        );
        var cells = new string[sheet.FieldCount];
        bool any = false;
        var rereading = Rereading.None;
        for (int row = 0; sheet.Read(); row++)
        {
            ct.ThrowIfCancellationRequested();
            bool filled = false;
            for (int c = 0; c < cells.Length; c++)
            {
                cells[c] = Spell(faults.GetValueOrDefault((sheet.Name, row, c)) ?? Value(sheet, c, ref rereading));
                filled |= cells[c].Length > 0;
            }
            for (int c = 0; filled && c < cells.Length; c++)
            {
                writer.Write(c == 0 ? "" : "\t");
                writer.Write(cells[c]);
                if (text.Length > limits.BufferedBytes)
                    throw TableLimits.TooLarge(name, limits.BufferedBytes);
            }
            writer.Write('\n');
            any |= filled;
        }
        writer.Flush();
        text.Position = 0;
        return any ? (text, rereading) : null;
    }

    /// <summary>
    /// A format of zeros alone, such as 00000, is how a sheet keeps an id's leading zeros. They change no number's
    /// value.
    /// </summary>
    private static object? Value(IExcelDataReader sheet, int column, ref Rereading rereading)
    {
        object? value = sheet.GetValue(column);
        if (value is TimeSpan)
            rereading |= Rereading.Durations;
        if (value is not double number || number < 0 || !double.IsInteger(number))
            return value;
        string? format = sheet.GetNumberFormatString(column);
        if (format is not ['0', '0', ..] || format.AsSpan().ContainsAnyExcept('0'))
            return value;
        string padded = number.ToString(format, CultureInfo.InvariantCulture);
        if (padded[0] == '0')
            rereading |= Rereading.PaddedIds;
        return padded;
    }

    private static string Spell(object? cell) =>
        cell switch
        {
            null => "",
            double number => Column.Spell(number),
            TimeSpan duration => Column.Spell(duration.TotalDays),
            DateTime date => Dates.Spell(date),
            var value => FieldSplitter.Tidy(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "")
                is { Length: > 0 } text
                ? $"\"{text.ReplaceLineEndings(" ").Replace("\"", "\"\"", StringComparison.Ordinal)}\""
                : "",
        };
}
