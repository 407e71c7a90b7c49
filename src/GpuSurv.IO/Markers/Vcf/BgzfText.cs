using System.Buffers.Binary;
using System.IO.Hashing;

namespace GpuSurv.IO;

/// <summary>
/// BGZF: gzip members of at most 64 KiB, each of which states its length. An address is a member's offset in the file,
/// followed by 16 bits for the offset in its text.
/// </summary>
internal sealed class BgzfText : VcfText
{
    /// <summary>
    /// Gzip's ten, the length of the extra field, and that field's part "BC" with the member's length.
    /// </summary>
    public const int HeaderBytes = 18;

    // Gzip's header ends with the length of the extra field.
    private const int ExtraFieldStart = 12;

    // The checksum and the length of the text.
    private const int TrailerBytes = 8;
    private const int OffsetBits = 16;

    private readonly StampedFile file;
    private readonly FileWindow window;
    private readonly byte[] text = new byte[1 << OffsetBits];

    // On the first pass: the members that were read, from the one that holds the last address given.
    private readonly Queue<(long Member, long TextStart, long TextEnd)>? passed;
    private long textRead;
    private long member = -1;
    private int length;
    private int used;

    public BgzfText(StampedFile file, bool isFirstPass)
        : base(Null)
    {
        this.file = file;
        if (isFirstPass)
        {
            RequireEndMarker();
            passed = [];
        }

        window = new(file);
    }

    // An empty member, which every whole file ends with.
    private static byte[] EndMarker =>
        Convert.FromHexString("1F8B08040000000000FF0600424302001B0003000000000000000000");

    public static bool IsHeader(ReadOnlySpan<byte> bytes) =>
        bytes is [0x1F, 0x8B, 8, 4, _, _, _, _, _, _, _, _, (byte)'B', (byte)'C', 2, 0, _, _];

    public override int Read(Span<byte> buffer)
    {
        while (used == length && window.Position < file.Length)
            ReadMember();
        int count = Math.Min(buffer.Length, length - used);
        text.AsSpan(used, count).CopyTo(buffer);
        used += count;
        return count;
    }

    public override long AddressOf(long offset)
    {
        while (passed!.Peek().TextEnd <= offset)
            passed.Dequeue();
        (long holder, long start, _) = passed.Peek();
        return (holder << OffsetBits) + (offset - start);
    }

    public override void MoveTo(long address)
    {
        if (address >> OffsetBits != member)
        {
            window.Position = address >> OffsetBits;
            ReadMember();
        }

        used = (ushort)address;
    }

    protected override void Dispose(bool disposing)
    {
        window.Dispose();
        base.Dispose(disposing);
    }

    private void RequireEndMarker()
    {
        using var end = new FileWindow(file);
        byte[] marker = EndMarker;
        if (file.Length < marker.Length || !end.At(file.Length - marker.Length, marker.Length).SequenceEqual(marker))
            throw file.CutOff("before the marker that ends a BGZF file");
    }

    private void ReadMember()
    {
        member = window.Position;
        ReadOnlySpan<byte> header = window.Take(Math.Min(HeaderBytes, file.Length - member));
        if (!IsHeader(header))
            throw Damaged();
        int dataStart = ExtraFieldStart + BinaryPrimitives.ReadUInt16LittleEndian(header[(ExtraFieldStart - 2)..]);
        int size = BinaryPrimitives.ReadUInt16LittleEndian(header[^2..]) + 1;
        if (size < dataStart + TrailerBytes || size > file.Length - member)
            throw Damaged();

        ArraySegment<byte> bytes = window.At(member, size);
        uint checksum = BinaryPrimitives.ReadUInt32LittleEndian(bytes[^TrailerBytes..]);
        length = BinaryPrimitives.ReadInt32LittleEndian(bytes[^sizeof(int)..]);
        if ((uint)length > text.Length || !Inflater.TryDeflate(bytes[dataStart..^TrailerBytes], text.AsSpan(0, length)))
            throw Damaged();
        if (Crc32.HashToUInt32(text.AsSpan(0, length)) != checksum)
            throw Damaged();
        used = 0;
        if (length > 0)
            passed?.Enqueue((member, textRead, textRead + length));
        textRead += length;
    }

    private InputException Damaged() => file.Damaged($"the compressed block at byte {member:N0} cannot be read");
}
