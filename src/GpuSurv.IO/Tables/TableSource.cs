using System.Text;

namespace GpuSurv.IO;

internal enum TableFormat
{
    Text,
    Workbook,
    Parquet,
}

/// <summary>
/// An open file whose format is known from its first bytes, whatever its name. It may be a pipe, or standard input.
/// </summary>
internal sealed class TableSource : IDisposable
{
    private const int PeekBytes = 4096;

    private readonly Stream file;
    private readonly long limit;
    private Stream content;
    private bool transcoded;

    private TableSource(string path, Stream file, TableLimits limits)
    {
        Name = Path.GetFileName(StandardInput.Describe(path));
        this.file = file;
        limit = limits.DecompressedBytes;
        content = file;
    }

    /// <summary>The file's name without its folder, for messages.</summary>
    public string Name { get; }

    public TableFormat Format { get; private set; }

    public bool Compressed { get; private set; }

    /// <summary>The encoding that the first bytes show, if they show one.</summary>
    public string? EncodingName { get; private set; }

    /// <summary>
    /// The decompressed bytes. Text comes without a byte-order mark, and UTF-16 and UTF-32 come as UTF-8.
    /// </summary>
    public Stream Content => content;

    public static TableSource Open(string path, TableLimits limits)
    {
        var source = new TableSource(path, OpenFile(path), limits);
        try
        {
            source.Identify();
            return source;
        }
        catch
        {
            source.Dispose();
            throw;
        }
    }

    /// <summary>The content as a stream that can seek, as workbooks and Parquet need.</summary>
    public Stream Seekable(long most)
    {
        if (file.CanSeek && !Compressed)
        {
            file.Position = 0;
            return new BufferedStream(file);
        }
        var copy = new MemoryStream();
        new GuardedStream([], content, Name, most).CopyTo(copy);
        copy.Position = 0;
        return copy;
    }

    /// <summary>
    /// The lines and bytes of a text file, from a quick pass that spares growing the columns and meets a limit before
    /// memory is spent. Zeros where no pass is quick: for a pipe, UTF-16, and gzip that expands as little as data
    /// usually do.
    /// </summary>
    public (long Lines, long Bytes) Measure(CancellationToken ct)
    {
        // Gzip that expands more than this, once a first stretch has been read, may be built to exhaust memory.
        const int UsualExpansion = 50;
        const int FirstStretch = 1 << 18;
        if (!file.CanSeek || transcoded || Format != TableFormat.Text)
            return (0, 0);
        long resume = file.Position;
        long lines = 0;
        long bytes = 0;
        file.Position = 0;
        Stream raw = new GuardedStream([], file, Name, long.MaxValue) { LeaveOpen = true };
        using var text = Compressed ? new GuardedStream([], new GzipReader(raw), Name, limit) : raw;
        var buffer = new byte[1 << 16];
        bool ended = true;
        bool quick = true;
        while (quick)
        {
            ct.ThrowIfCancellationRequested();
            int read = text.Read(buffer);
            if (read == 0)
                break;
            bytes += read;
            lines += buffer.AsSpan(0, read).Count((byte)'\n');
            ended = buffer[read - 1] == '\n';
            quick = !Compressed || file.Position < FirstStretch + bytes / UsualExpansion;
        }
        file.Position = resume;
        return quick ? (lines + (ended ? 0 : 1), bytes) : (0, 0);
    }

    public void Dispose()
    {
        content.Dispose();
        file.Dispose();
    }

    private static Stream OpenFile(string path)
    {
        if (path == StandardInput.Word)
            return StandardInput.OfProcess.Open();
        if (Directory.Exists(path))
            throw new InputException($"{path} is a folder. Name the table's file.");
        try
        {
            // Excel keeps a file open for writing while it shows it.
            return new FileStream(
                path,
                FileMode.Open,
                FileAccess.Read,
                FileShare.ReadWrite | FileShare.Delete,
                bufferSize: 0
            );
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw new InputException($"The file '{path}' does not exist. Check its name and folder.", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            throw new InputException($"{path} cannot be opened: {error.Message}", error);
        }
    }

    private void Identify()
    {
        byte[] head = Peek(file);
        Stream rest = file;
        if (head is [0x1F, 0x8B, ..])
        {
            Compressed = true;
            content = new GzipReader(new GuardedStream(head, file, Name, long.MaxValue));
            rest = content;
            head = Peek(rest);
        }
        Format = head switch
        {
            [(byte)'P', (byte)'K', 3, 4, ..] => TableFormat.Workbook,
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', 0x15 or 0x19, ..] => TableFormat.Parquet,
            _ => TableFormat.Text,
        };
        var (encoding, mark) = Format == TableFormat.Text ? DetectEncoding(head) : (null, 0);
        content = new GuardedStream(head[mark..], rest, Name, Compressed ? limit : long.MaxValue);
        if (encoding is null)
            return;
        EncodingName = encoding switch
        {
            UTF8Encoding => "UTF-8 with a byte-order mark",
            UTF32Encoding => "UTF-32",
            _ => "UTF-16",
        };
        transcoded = encoding is not UTF8Encoding;
        if (transcoded)
            content = Encoding.CreateTranscodingStream(content, encoding, Encoding.UTF8);
    }

    private byte[] Peek(Stream stream)
    {
        var head = new byte[PeekBytes];
        var guarded = new GuardedStream([], stream, Name, long.MaxValue);
        int read = guarded.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        return head[..read];
    }

    private (Encoding? Encoding, int Mark) DetectEncoding(byte[] head)
    {
        switch (head)
        {
            case [0xEF, 0xBB, 0xBF, ..]:
                return (Encoding.UTF8, 3);
            case [0xFF, 0xFE, 0, 0, ..]:
                return (Encoding.UTF32, 4);
            case [0, 0, 0xFE, 0xFF, ..]:
                return (new UTF32Encoding(bigEndian: true, byteOrderMark: false), 4);
            case [0xFF, 0xFE, ..]:
                return (Encoding.Unicode, 2);
            case [0xFE, 0xFF, ..]:
                return (Encoding.BigEndianUnicode, 2);
        }
        if (ForeignFormat(head) is { } foreign)
            throw new InputException($"{Name} is {foreign}.");

        // Digits and separators in UTF-16 have a zero byte, always on the same side.
        int even = 0;
        int odd = 0;
        for (int i = 0; i + 1 < head.Length; i += 2)
        {
            even += head[i] == 0 ? 1 : 0;
            odd += head[i + 1] == 0 ? 1 : 0;
        }

        bool mostHaveOne = Math.Max(even, odd) > head.Length / 4;
        bool otherSideHasFew = Math.Min(even, odd) <= head.Length / 50;
        if (mostHaveOne && otherSideHasFew)
            return (odd > even ? Encoding.Unicode : Encoding.BigEndianUnicode, 0);
        if (head.Contains((byte)0))
            throw new InputException($"{Name} holds binary data, not a table. Save the table as CSV, xlsx or Parquet.");
        return (null, 0);
    }

    private static string? ForeignFormat(ReadOnlySpan<byte> head) =>
        head switch
        {
            [0xD0, 0xCF, 0x11, 0xE0, ..] =>
                "an .xls or password-protected workbook. Save it as xlsx, without a password, or as CSV",
            [0xFD, 0x37, 0x7A, 0x58, ..]
            or [0x28, 0xB5, 0x2F, 0xFD, ..]
            or [0x42, 0x5A, 0x68, _, 0x31, 0x41, ..]
            or [0x1F, 0x8B, ..] =>
                "compressed with xz, zstd or bzip2, or compressed twice. Decompress it, or compress it once with gzip",
            [(byte)'X', 10, 0, 0, ..] or [(byte)'R', (byte)'D', (byte)'X', _, 10, ..] =>
                "an R data file. Save the table with write.csv",
            [0x6C, 0x1B, 0 or 1, ..] => "a PLINK .bed file, which holds only genotypes. Give it with --markers",
            [>= 0x71 and <= 0x73, 1 or 2, 1, 0, ..] => "a Stata data set. Save it with 'export delimited'",
            _ when head.StartsWith("<stata_dta>"u8) => "a Stata data set. Save it with 'export delimited'",
            _ when head.StartsWith("HEADER RECORD*"u8)
                    || (head.Length > 16 && head[12..] is [0xC2, 0xEA, 0x81, 0x60, ..]) =>
                "a SAS data set. Save it as CSV with PROC EXPORT",
            _ when head.StartsWith("$FL2"u8) || head.StartsWith("$FL3"u8) => "an SPSS data set. Save it as CSV",
            _ => null,
        };
}
