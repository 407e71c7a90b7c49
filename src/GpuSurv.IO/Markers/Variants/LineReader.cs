using System.Text;

namespace GpuSurv.IO;

/// <summary>Reads the lines of a text that are not blank, as bytes and without their endings.</summary>
internal sealed class LineReader(Stream text, string name)
{
    private byte[] buffer = new byte[1 << 16];
    private long bufferOffset;
    private int start;
    private int length;
    private int next;
    private int filled;

    /// <summary>In bytes. A longer line is refused, since a compressed file could fill the memory with it.</summary>
    public int LongestLine { get; set; } = 1 << 24;

    /// <summary>Valid until the next line is read.</summary>
    public ReadOnlySpan<byte> Line => buffer.AsSpan(start, length);

    /// <summary>Counted from 1.</summary>
    public long Number { get; private set; }

    /// <summary>The bytes of the text before the line.</summary>
    public long Offset => bufferOffset + start;

    /// <summary>False for a last line that no line feed ends.</summary>
    public bool IsEnded { get; private set; }

    public bool Read()
    {
        while (ReadAny())
        {
            if (Line.ContainsAnyExcept((byte)' ', (byte)'\t'))
                return true;
        }

        return false;
    }

    /// <summary>The line's fields, where any run of spaces and tabs parts two.</summary>
    public string[] Words() => Encoding.UTF8.GetString(Line).Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);

    /// <summary>A refusal whose cause carries on from "file, line 3".</summary>
    public InputException Fault(string cause) => new($"{name}, line {Number} {cause}.");

    private bool ReadAny()
    {
        Number++;
        start = next;
        length = 0;
        do
        {
            int found = buffer.AsSpan((start + length)..filled).IndexOf((byte)'\n');
            IsEnded = found >= 0;
            length = IsEnded ? length + found : filled - start;
        } while (!IsEnded && Refill());

        next = start + length + (IsEnded ? 1 : 0);
        length = Line.TrimEnd((byte)'\r').Length;
        return next > start;
    }

    /// <summary>Moves the unfinished line to the front, and reads on. False at the end of the text.</summary>
    private bool Refill()
    {
        if (length > LongestLine)
            throw Fault($"is longer than {LongestLine:N0} bytes. Check that it is the right file");
        byte[] target = length == buffer.Length ? new byte[2 * length] : buffer;
        if (start > 0 || target != buffer)
            Line.CopyTo(target);
        buffer = target;
        bufferOffset += start;
        start = 0;
        int read = text.Read(buffer.AsSpan(length));
        filled = length + read;
        return read > 0;
    }
}
