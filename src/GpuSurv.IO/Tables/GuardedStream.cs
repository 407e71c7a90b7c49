using System.IO.Compression;

namespace GpuSurv.IO;

/// <summary>A stream that can only be read, from start to end.</summary>
internal abstract class ForwardStream(Stream inner) : Stream
{
    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public bool LeaveOpen { get; init; }

    protected Stream Inner => inner;

    public abstract override int Read(Span<byte> buffer);

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush() { }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing && !LeaveOpen)
            inner.Dispose();
        base.Dispose(disposing);
    }
}

/// <summary>
/// Replays bytes that were peeked at, then reads on. It stops at a size limit, and words failures as bad input.
/// </summary>
internal sealed class GuardedStream(byte[] head, Stream rest, string name, long limit) : ForwardStream(rest)
{
    private long total;

    public override int Read(Span<byte> buffer)
    {
        int read;
        try
        {
            if (total < head.Length)
                head.AsSpan((int)total, read = Math.Min(buffer.Length, head.Length - (int)total)).CopyTo(buffer);
            else
                read = Inner.Read(buffer);
        }
        catch (InvalidDataException error)
        {
            throw new InputException(
                $"{name} is a damaged or incomplete compressed file. Copy or compress it again.",
                error
            );
        }
        catch (IOException error)
        {
            throw new InputException($"{name} cannot be read: {error.Message}", error);
        }
        return (total += read) <= limit ? read : throw TableLimits.TooLarge(name, limit);
    }
}

/// <summary>
/// Decompresses gzip, and fails on a file that was cut short, which <see cref="GZipStream"/> alone ends without a word.
/// </summary>
internal sealed class GzipReader : ForwardStream
{
    private readonly Watcher compressed;

    public GzipReader(Stream source)
        : this(new Watcher(source)) { }

    private GzipReader(Watcher compressed)
        : base(new GZipStream(compressed, CompressionMode.Decompress))
    {
        this.compressed = compressed;
    }

    // The last bytes are those of one more gzip member, appended to the file. They come out only if every member before
    // it was whole.
    private static ReadOnlySpan<byte> Seal => [0, 0xFF, 0x1F, 0xA5, 0, 0x5A, 0xFE, 1];

    private readonly byte[] held = new byte[Seal.Length];
    private bool started;

    public override int Read(Span<byte> buffer)
    {
        if (!started && Inner.ReadAtLeast(held, held.Length, throwOnEndOfStream: false) < held.Length)
            throw new InvalidDataException();
        started = true;
        int read = Inner.Read(buffer);
        if (read == 0)
        {
            return buffer.IsEmpty || (compressed.Ended && held.AsSpan().SequenceEqual(Seal))
                ? 0
                : throw new InvalidDataException();
        }

        // Hands out the bytes held back, and holds back as many of the newest.
        int moved = Math.Min(read, held.Length);
        Span<byte> newest = stackalloc byte[moved];
        buffer[(read - moved)..read].CopyTo(newest);
        buffer[..(read - moved)].CopyTo(buffer[moved..]);
        held.AsSpan(0, moved).CopyTo(buffer);
        held.AsSpan(moved).CopyTo(held);
        newest.CopyTo(held.AsSpan(held.Length - moved));
        return read;
    }

    private sealed class Watcher(Stream source) : ForwardStream(source)
    {
        private readonly MemoryStream seal = CompressedSeal();

        public bool Ended { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            int read = Ended ? 0 : Inner.Read(buffer);
            Ended |= read == 0 && !buffer.IsEmpty;
            return Ended ? seal.Read(buffer) : read;
        }

        protected override void Dispose(bool disposing)
        {
            seal.Dispose();
            base.Dispose(disposing);
        }

        private static MemoryStream CompressedSeal()
        {
            var bytes = new MemoryStream();
            using (var gzip = new GZipStream(bytes, CompressionLevel.Fastest, leaveOpen: true))
                gzip.Write(Seal);
            bytes.Position = 0;
            return bytes;
        }
    }
}
