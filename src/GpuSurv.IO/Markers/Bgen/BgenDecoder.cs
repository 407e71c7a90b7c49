using System.Buffers;
using GpuSurv.Engine.Markers;
using ZstdSharp;

namespace GpuSurv.IO;

/// <summary>Reads and decompresses a BGEN file's variants.</summary>
internal sealed class BgenDecoder(StampedFile file, PlaceList<BgenRecord> records, BgenCompression compression)
    : IVariantDecoder
{
    private readonly FileWindow window = new(file);
    private readonly Decompressor? zstandard = compression == BgenCompression.Zstandard ? new() : null;

    public void Decode(int variant, MarkerBlock block, int row)
    {
        BgenRecord record = records[variant];
        if (record.ExpandedLength > BgenProbabilities.MostBytes(block.Subjects))
            throw BgenProbabilities.Damaged("they are too long for the number of subjects");
        ArraySegment<byte> stored = window.At(record.Offset, record.Length);
        if (compression == BgenCompression.None)
        {
            new BgenProbabilities(stored, block.Subjects).WriteTo((DosageBlock)block, row);
            return;
        }

        byte[] buffer = ArrayPool<byte>.Shared.Rent(record.ExpandedLength);
        Span<byte> expanded = buffer.AsSpan(0, record.ExpandedLength);
        if (!(zstandard is null ? Inflater.TryZlib(stored, expanded) : TryZstandard(stored, expanded)))
            throw BgenProbabilities.Damaged("they cannot be decompressed");
        new BgenProbabilities(expanded, block.Subjects).WriteTo((DosageBlock)block, row);
        ArrayPool<byte>.Shared.Return(buffer);
    }

    public void Dispose()
    {
        window.Dispose();
        zstandard?.Dispose();
    }

    private bool TryZstandard(ReadOnlySpan<byte> stored, Span<byte> expanded)
    {
        try
        {
            return zstandard!.Unwrap(stored, expanded) == expanded.Length;
        }
        catch (ZstdException)
        {
            return false;
        }
    }
}
