using System.Buffers.Binary;
using System.Reflection;
using Parquet.Meta;

namespace GpuSurv.IO;

/// <summary>
/// Ends the loops that Parquet.Net enters on a damaged file: reading at the end for ever, and reading one page again
/// and again.
/// </summary>
internal sealed class ParquetGuard(Stream inner, CancellationToken ct) : ForwardStream(inner)
{
    private long budget = 4 * inner.Length + (1 << 16);

    public override bool CanSeek => true;

    public override long Length => Inner.Length;

    public override long Position
    {
        get => Inner.Position;
        set => Inner.Position = value;
    }

    /// <summary>
    /// Parquet.Net parses the footer from a copy of its own, out of this stream's reach, and never returns if it runs
    /// off the copy's end. So its parser first runs on a guarded copy.
    /// </summary>
    public void CheckFooter()
    {
        Span<byte> tail = stackalloc byte[8];
        Position = Length - tail.Length;
        ReadExactly(tail);
        int size = BinaryPrimitives.ReadInt32LittleEndian(tail);
        if (!tail.EndsWith("PAR1"u8) || size < 0 || size > Length - tail.Length)
            throw new InvalidDataException("The footer is missing.");
        var footer = new byte[size];
        Position = Length - tail.Length - size;
        ReadExactly(footer);
        Position = 0;
        Parse<FileMetaData>(new ParquetGuard(new MemoryStream(footer), ct));
    }

    /// <summary>
    /// Parquet.Net allocates whatever a page's header claims, so the claims are first held against the footer's.
    /// </summary>
    public void CheckPages(ColumnMetaData chunk)
    {
        Position =
            chunk.DictionaryPageOffset is > 0 and long first && first < chunk.DataPageOffset
                ? first
                : chunk.DataPageOffset;
        for (
            long values = 0, bytes = 0;
            values < chunk.NumValues && Parse<PageHeader>(this) is { } page;
            Position += page.CompressedPageSize
        )
        {
            values += page.DataPageHeader?.NumValues ?? page.DataPageHeaderV2?.NumValues ?? 0;
            bytes += (uint)page.UncompressedPageSize;
            if (
                (uint)page.CompressedPageSize > Length - Position
                || values > chunk.NumValues
                || bytes > chunk.TotalUncompressedSize
                || page.DictionaryPageHeader?.NumValues > 8L * page.UncompressedPageSize
            )
            {
                throw new InvalidDataException("A page is larger than its column.");
            }
        }
    }

    public override long Seek(long offset, SeekOrigin origin) => Inner.Seek(offset, origin);

    public override int ReadByte()
    {
        Span<byte> one = stackalloc byte[1];
        return Read(one) == 1 ? one[0] : throw new EndOfStreamException();
    }

    public override int Read(Span<byte> buffer)
    {
        ct.ThrowIfCancellationRequested();
        int read = Inner.Read(buffer);
        return (budget -= Math.Max(read, 1)) >= 0 ? read : throw new InvalidDataException("The pages form a loop.");
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        new(Read(buffer.Span));

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        Task.FromResult(Read(buffer, offset, count));

    /// <summary>
    /// Runs one of Parquet.Net's internal parsers. Null if an application has moved to a version that lacks it.
    /// </summary>
    private static T? Parse<T>(Stream stream)
        where T : class
    {
        const BindingFlags Any =
            BindingFlags.Public
            | BindingFlags.NonPublic
            | BindingFlags.Static
            | BindingFlags.Instance
            | BindingFlags.DoNotWrapExceptions;
        return typeof(T).GetMethod("Read", Any) is { } read && read.GetParameters() is [var protocol]
            ? (T?)
                read.Invoke(
                    null,
                    Any,
                    null,
                    [Activator.CreateInstance(protocol.ParameterType, Any, null, [stream], null)],
                    null
                )
            : null;
    }
}
