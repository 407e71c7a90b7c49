using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// Streams the rows of a text table or a workbook, decompressed and decoded, holding one row at a time. It skips titles
/// and blank rows, and refuses a row whose width is not the header's.
/// </summary>
internal sealed class RowReader
{
    private readonly Stream stream;
    private readonly TableLimits limits;
    private readonly CancellationToken ct;
    private readonly FieldSplitter splitter;
    private readonly int namedWidth;
    private byte[] buffer = new byte[1 << 17];
    private int position;
    private int length;
    private long nextLine = 1;
    private bool final;

    /// <summary>Reads the header of a stream of UTF-8 or Windows-1252 text, which the caller disposes of.</summary>
    public RowReader(
        Stream stream,
        string name,
        ReadOnlySpan<byte> separators,
        TableOptions options,
        CancellationToken ct
    )
    {
        this.stream = stream;
        Name = name;
        limits = options.Limits;
        this.ct = ct;
        do Fill();
        while (!final && length <= limits.LineBytes && Buffer.Count((byte)'\n') + Buffer.Count((byte)'\r') < 12);

        Dialect = Dialect.Sniff(Buffer, final, separators, options);
        Format = Dialect.Description;
        splitter = new FieldSplitter(Dialect.Separator, limits.Columns);
        position = Dialect.HeaderStart;
        nextLine = Dialect.LinesAbove + 1;
        if (!NextFilledRow())
            throw new InputException($"{Name} is empty. It needs a header row of column names, and then the data.");
        limits.CheckColumns(Name, splitter.Count);

        var names = new List<string>(Dialect.ShortHeader ? [""] : []);
        for (int i = 0; i < splitter.Count; i++)
            names.Add(TidyName(Text(i), i));
        Names = names;
        namedWidth = names.FindLastIndex(header => header.Length > 0) + 1;
        HeaderLine = Line;
    }

    /// <summary>The file's name, for messages.</summary>
    public string Name { get; }

    public Dialect Dialect { get; }

    /// <summary>The format in words.</summary>
    public string Format { get; set; }

    /// <summary>How version 0.1.0 read the cells otherwise.</summary>
    public Rereading Rereading { get; init; }

    /// <summary>A name for each field of a row; empty where the header gives none, as over R's row names.</summary>
    public IReadOnlyList<string> Names { get; }

    public long HeaderLine { get; }

    /// <summary>The current row's number as an editor or a spreadsheet shows it.</summary>
    public long Line { get; private set; }

    /// <summary>The current row's place, such as "markers.csv, row 7".</summary>
    public string Place => $"{Name}, row {Line}";

    /// <summary>Whether any text so far was not UTF-8, and so was read as Windows-1252.</summary>
    public bool SawCodePage => splitter.SawCodePage;

    /// <summary>The bytes that <see cref="Fields"/> point into, until the next row is read.</summary>
    public ReadOnlySpan<byte> Buffer => buffer.AsSpan(0, length);

    /// <summary>
    /// The current row's fields, with their quotes and spaces, for loops that cannot spare a call a field.
    /// </summary>
    public ReadOnlySpan<(int Start, int End)> Fields => splitter.Fields;

    /// <summary>
    /// Starts on a text table or a workbook. Parquet is stored by column, so only <see cref="Table"/> reads it.
    /// </summary>
    public static RowReader Open(TableSource source, TableOptions options, CancellationToken ct) =>
        source.Format switch
        {
            TableFormat.Text => new RowReader(source.Content, source.Name, "\t;|, "u8, options, ct),
            TableFormat.Workbook => WorkbookReader.Open(source, options, ct),
            _ => throw new ArgumentException("A Parquet file cannot be read row by row.", nameof(source)),
        };

    /// <summary>
    /// A header cell on one line, and without the comment sign that NumPy and PLINK put before the first.
    /// </summary>
    public static string TidyName(string text, int field) =>
        (field == 0 && text is ['#', _, ..] ? text[1..].TrimStart() : text)
            .ReplaceLineEndings(" ")
            .Replace('\u00A0', ' ');

    /// <summary>Moves to the next row; false at the end of the file.</summary>
    public bool Read()
    {
        if (!NextFilledRow())
            return false;
        int count = splitter.Count;
        while (count > Names.Count && Bytes(count - 1).IsEmpty)
            count--;
        if (count >= namedWidth && count <= Names.Count)
            return true;
        string remedy =
            count > Names.Count
                ? "Put quotes round any value that holds the separator, and give every column a name."
                : "Write NA for a missing value, remove any notes from the table, and check that the file is complete.";
        throw new InputException(
            $"{Place} has {Wording.Count(count, "value")}, "
                + $"but the header in row {HeaderLine} calls for {Names.Count:N0} "
                + $"(the file was read as {Format}). {remedy}"
        );
    }

    /// <summary>A field without its quotes and outer blanks.</summary>
    public ReadOnlySpan<byte> Bytes(int field) => field < splitter.Count ? splitter.Bytes(Buffer, field) : [];

    public string Text(int field) => field < splitter.Count ? splitter.Text(Buffer, field) : "";

    /// <summary>
    /// A field as a number, with a point or a comma as its decimal mark; NaN if it is missing, and false if it is a
    /// word.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryNumber(int field, out double value) =>
        NumberParser.TryParse(Bytes(field), out value, out _) || NumberParser.TryParse(Text(field), out value, out _);

    private bool NextFilledRow()
    {
        while (position < length || !final)
        {
            int next = position < length ? splitter.Split(Buffer, position, final) : FieldSplitter.NeedMore;
            Line = nextLine;
            if (next == FieldSplitter.TooManyFields)
                limits.CheckColumns(Name, long.MaxValue);
            if (next == FieldSplitter.UnclosedQuote)
            {
                throw new InputException(
                    $"{Place}: a quotation mark opens a value and is never closed. Close it or remove it."
                );
            }
            if ((next < 0 ? length : next) - position > limits.LineBytes)
            {
                throw new InputException(
                    $"{Place} is longer than {Wording.Size(limits.LineBytes)}, which is the limit. "
                        + "Check that the file is a table, and that every quotation mark is closed."
                );
            }
            if (next == FieldSplitter.NeedMore)
            {
                Fill();
                continue;
            }
            position = next;
            nextLine += 1 + splitter.InnerLines;
            for (int i = 0; i < splitter.Count; i++)
            {
                if (Bytes(i) is [var first, ..] && (first is > 0x20 and < 0x80 || Text(i).Length > 0))
                    return true;
            }
        }
        return false;
    }

    /// <summary>
    /// Keeps the unread bytes and reads on. The buffer doubles when they fill half of it, so a long row is split only a
    /// few times.
    /// </summary>
    private void Fill()
    {
        ct.ThrowIfCancellationRequested();
        var unread = Buffer[position..];
        if (unread.Length > buffer.Length / 2)
            buffer = new byte[2 * buffer.Length];
        unread.CopyTo(buffer);
        position = 0;
        length =
            unread.Length
            + stream.ReadAtLeast(
                buffer.AsSpan(unread.Length),
                buffer.Length - unread.Length,
                throwOnEndOfStream: false
            );
        final = length < buffer.Length;
    }
}
