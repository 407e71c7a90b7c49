using System.IO.Compression;

namespace GpuSurv.IO;

/// <summary>
/// Decompresses data whose length is known. Each method is false if they are damaged or differ in it.
/// </summary>
internal static class Inflater
{
    /// <summary>A zlib stream, with its checksum.</summary>
    public static bool TryZlib(ArraySegment<byte> source, Span<byte> target) =>
        Try(source, target, input => new ZLibStream(input, CompressionMode.Decompress));

    /// <summary>A bare deflate stream, which has no checksum.</summary>
    public static bool TryDeflate(ArraySegment<byte> source, Span<byte> target) =>
        Try(source, target, input => new DeflateStream(input, CompressionMode.Decompress));

    private static bool Try(ArraySegment<byte> source, Span<byte> target, Func<Stream, Stream> open)
    {
        var input = new Input(source);
        using Stream stream = open(input);
        try
        {
            // Asking for one byte more makes it read the checksum.
            int read = stream.ReadAtLeast(target, target.Length, throwOnEndOfStream: false);
            return read == target.Length && stream.ReadByte() < 0 && !input.RanOut;
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            return false;
        }
    }

    /// <summary>A decompressor that runs out of input ends without a word, so the input must tell.</summary>
    private sealed class Input(ArraySegment<byte> bytes)
        : ForwardStream(new MemoryStream(bytes.Array!, bytes.Offset, bytes.Count))
    {
        public bool RanOut { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            int read = Inner.Read(buffer);
            RanOut |= read == 0;
            return read;
        }
    }
}
