namespace GpuSurv.IO;

/// <summary>
/// The text of a VCF file, however it is compressed. A first pass learns each line's address, to which a later one can
/// move.
/// </summary>
internal abstract class VcfText(Stream inner) : ForwardStream(inner)
{
    /// <summary>Chooses by the first bytes, whatever the file's name.</summary>
    /// <param name="file">The file.</param>
    /// <param name="isFirstPass">Whether addresses will be asked for.</param>
    public static VcfText Open(StampedFile file, bool isFirstPass)
    {
        using var window = new FileWindow(file);
        ReadOnlySpan<byte> head = window.Take(Math.Min(file.Length, BgzfText.HeaderBytes));
        if (BgzfText.IsHeader(head))
            return new BgzfText(file, isFirstPass);
        return head is [0x1F, 0x8B, ..] ? new GzipText(file) : new PlainText(file);
    }

    /// <summary>
    /// The address of a byte that has been read, by its offset in the text. Offsets must not go back.
    /// </summary>
    public virtual long AddressOf(long offset) => offset;

    public abstract void MoveTo(long address);

    private sealed class PlainText(StampedFile file) : VcfText(file.OpenStream())
    {
        public override int Read(Span<byte> buffer) => Inner.Read(buffer);

        public override void MoveTo(long address) => Inner.Position = address;
    }
}

/// <summary>Ordinary gzip, in which the only way to a line is through all the text before it.</summary>
internal sealed class GzipText(StampedFile file) : VcfText(new GzipReader(file.OpenStream()))
{
    private readonly byte[] skipped = new byte[1 << 16];

    /// <summary>The address of the next byte. It cannot move back.</summary>
    public long Address { get; private set; }

    public override int Read(Span<byte> buffer)
    {
        try
        {
            int read = Inner.Read(buffer);
            Address += read;
            return read;
        }
        catch (InvalidDataException)
        {
            throw file.CutOff("or damaged, and cannot be decompressed");
        }
    }

    public override void MoveTo(long address)
    {
        while (Address < address)
            ReadExactly(skipped, 0, (int)Math.Min(skipped.Length, address - Address));
    }
}
