using System.Buffers;
using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;

namespace GpuSurv.IO;

/// <summary>Reads a binary file from any position, through one buffer. Numbers are little-endian.</summary>
internal sealed class FileWindow(StampedFile file) : IDisposable
{
    // A page: small fields and small variants share a system call, and little is wasted before a jump.
    private const int LeastRead = 4096;

    private readonly SafeFileHandle handle = file.Open();
    private byte[] buffer = [];
    private long bufferStart;
    private int bufferLength;

    public long Position { get; set; }

    /// <summary>The next bytes, which stay valid until the next call.</summary>
    /// <exception cref="EndOfStreamException">The file has fewer.</exception>
    public ArraySegment<byte> Take(long count)
    {
        if (count > file.Length - Position || count > Array.MaxLength)
            throw new EndOfStreamException();
        if (Position < bufferStart || Position + count > bufferStart + bufferLength)
            Fill((int)Math.Min(Math.Max(count, LeastRead), file.Length - Position));
        var bytes = new ArraySegment<byte>(buffer, (int)(Position - bufferStart), (int)count);
        Position += count;
        return bytes;
    }

    public ArraySegment<byte> At(long position, int count)
    {
        Position = position;
        return Take(count);
    }

    public byte Byte() => Take(1)[0];

    public ushort UInt16() => BinaryPrimitives.ReadUInt16LittleEndian(Take(sizeof(ushort)));

    public uint UInt32() => BinaryPrimitives.ReadUInt32LittleEndian(Take(sizeof(uint)));

    public long Int64() => BinaryPrimitives.ReadInt64LittleEndian(Take(sizeof(long)));

    public void Dispose()
    {
        handle.Dispose();
        ArrayPool<byte>.Shared.Return(buffer);
        buffer = [];
    }

    private void Fill(int count)
    {
        if (buffer.Length < count)
        {
            ArrayPool<byte>.Shared.Return(buffer);
            buffer = ArrayPool<byte>.Shared.Rent(count);
        }

        bufferStart = Position;
        bufferLength = 0;
        while (bufferLength < count)
        {
            int read = RandomAccess.Read(handle, buffer.AsSpan(bufferLength..count), bufferStart + bufferLength);
            bufferLength += read > 0 ? read : throw file.CutOff("since it was opened");
        }
    }
}
