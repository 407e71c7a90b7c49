using ZstdSharp;

namespace GpuSurv.IO;

/// <summary>A text file that lists the subjects or the variants of a binary one.</summary>
internal sealed class SideFile : IDisposable
{
    private readonly IDisposable source;

    public SideFile(string path)
    {
        Name = Path.GetFileName(path);
        if (path.EndsWith(".zst", StringComparison.OrdinalIgnoreCase))
        {
            var text = new GuardedStream([], new ZstdReader(new StampedFile(path).OpenStream()), Name, long.MaxValue);
            source = text;
            Lines = new(text, Name);
        }
        else
        {
            var table = TableSource.Open(path, new());
            source = table;
            Lines = new(table.Content, Name);
        }
    }

    public string Name { get; }

    public LineReader Lines { get; }

    public void Dispose() => source.Dispose();

    /// <summary>Reports damage as the other decompressors do.</summary>
    private sealed class ZstdReader(Stream compressed)
        : ForwardStream(new DecompressionStream(compressed, leaveOpen: false))
    {
        public override int Read(Span<byte> buffer)
        {
            try
            {
                return Inner.Read(buffer);
            }
            catch (Exception error) when (error is ZstdException or EndOfStreamException)
            {
                throw new InvalidDataException(error.Message, error);
            }
        }
    }
}
