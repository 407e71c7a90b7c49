using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using GpuSurv.Data;

namespace GpuSurv.Runtime.Jobs;

/// <summary>Whose work a log holds.</summary>
/// <param name="Identity">The job's data and options.</param>
/// <param name="Recipe">Whatever the caller needs to run the job again.</param>
/// <param name="Shard">From 1; 0 for a whole job.</param>
/// <param name="Shards">The number of shards; 0 for a whole job.</param>
internal sealed record LogHeader(string Identity, string Recipe, int Shard, int Shards)
{
    /// <summary>The file's format. The jobs of format 1 never refined or filled in their default cuts.</summary>
    public int Format { get; init; } = WorkLog.Format;
}

/// <summary>The result of one item of a stage that has so many items.</summary>
internal readonly record struct LogEntry(int Stage, int Items, int Item, BackendKind Backend, double[] Values)
{
    /// <summary>The item of the entry which says that a shard is complete.</summary>
    public const int EndOfShard = -1;
}

/// <summary>
/// A file of finished items, only ever added to. After the signature and the format's version come frames of a length,
/// a payload and a CRC-32C, all little-endian. A write that was cut short fails its check, and the log ends before it.
/// </summary>
internal sealed class WorkLog(string path, bool writable) : IDisposable
{
    public const int Format = 2;
    public const int PlainCutsFormat = 1;

    // A higher number than this is damage, and no later format.
    private const int HighestFormat = 999;

    // The signature and the format.
    private const int Prefix = 12;
    private const int EntryFields = 4 * sizeof(int);

    private readonly FileStream file = writable
        ? new(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, bufferSize: 0)
        : new(path, FileMode.Open, FileAccess.Read, FileShare.Read, 1 << 16);

    /// <summary>Whether reading stopped at a frame that is whole but wrong, and not at the end of the file.</summary>
    public bool IsDamaged { get; private set; }

    /// <summary>Where the next entry is read or written.</summary>
    public long Position { get; set; }

    private static ReadOnlySpan<byte> Signature => "GPUSURV\n"u8;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static uint Checksum(ReadOnlySpan<byte> bytes, uint crc = uint.MaxValue)
    {
        foreach (ulong word in MemoryMarshal.Cast<byte, ulong>(bytes))
            crc = BitOperations.Crc32C(crc, word);
        foreach (byte rest in bytes[(bytes.Length & -sizeof(ulong))..])
            crc = BitOperations.Crc32C(crc, rest);
        return crc;
    }

    /// <summary>
    /// Whether the file is no log at all. A log may be cut short, have a damaged byte, or be zeros after a power cut.
    /// </summary>
    public bool IsForeign()
    {
        Span<byte> start = stackalloc byte[Signature.Length];
        file.Position = 0;
        start = start[..file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
        int same = start.CommonPrefixLength(Signature);
        if (same == start.Length)
            return false;
        bool oneByteDiffers = start.Length == Signature.Length && start.EndsWith(Signature[(same + 1)..]);
        return !oneByteDiffers && start.ContainsAnyExcept((byte)0);
    }

    /// <summary>Null if the file is empty, or its start is cut short or damaged.</summary>
    public LogHeader? ReadHeader()
    {
        Span<byte> prefix = stackalloc byte[Prefix];
        file.Position = 0;
        if (file.ReadAtLeast(prefix, Prefix, throwOnEndOfStream: false) < Prefix)
            return null;
        int format = BinaryPrimitives.ReadInt32LittleEndian(prefix[Signature.Length..]);
        if (prefix.StartsWith(Signature) && format is > Format and <= HighestFormat)
            throw new InputException($"{path} has format {format}, from a newer GpuSurv. Update GpuSurv to use it.");
        Position = Prefix;
        IsDamaged = !prefix.StartsWith(Signature) || format is not (PlainCutsFormat or Format);
        if (IsDamaged || ReadFrame() is not { } payload)
            return null;
        using var reader = new BinaryReader(new MemoryStream(payload), Encoding.UTF8);

        // Version 0.1.0 counted --floats among the options that shape a result. A job may resume in either precision.
        string identity = string.Join('\n', reader.ReadString().Split('\n').Where(line => line != "--floats: "));
        var header = new LogHeader(identity, reader.ReadString(), reader.ReadInt32(), reader.ReadInt32())
        {
            Format = format,
        };

        // The prefix has no checksum, so later formats repeat their number inside the frame.
        int formatInFrame = reader.BaseStream.Position < payload.Length ? reader.ReadInt32() : PlainCutsFormat;
        IsDamaged = format != formatInFrame;
        return IsDamaged ? null : header;
    }

    public LogEntry? Read()
    {
        if (ReadFrame() is not { Length: >= EntryFields } payload)
            return null;
        ReadOnlySpan<int> fields = MemoryMarshal.Cast<byte, int>(payload);
        return new(
            fields[0],
            fields[1],
            fields[2],
            (BackendKind)fields[3],
            MemoryMarshal.Cast<byte, double>(payload.AsSpan(EntryFields)).ToArray()
        );
    }

    /// <summary>Empties the log.</summary>
    public void WriteHeader(LogHeader header)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes, Encoding.UTF8);
        writer.Write(Signature);
        writer.Write(header.Format);
        WriteFrame(bytes, writer, () =>
        {
            writer.Write(header.Identity);
            writer.Write(header.Recipe);
            writer.Write(header.Shard);
            writer.Write(header.Shards);
            if (header.Format != PlainCutsFormat)
                writer.Write(header.Format);
        });
        Position = 0;
        Write(bytes, durable: false);
    }

    /// <summary>Adds entries at the position, in one write, and drops whatever lay beyond it.</summary>
    public void Append(IEnumerable<LogEntry> entries, bool durable = false)
    {
        // Large entries go out one by one, so that all are not held twice.
        const int MostBuffered = 1 << 20;
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        foreach (LogEntry entry in entries)
        {
            WriteFrame(bytes, writer, () =>
            {
                writer.Write(MemoryMarshal.AsBytes<int>([entry.Stage, entry.Items, entry.Item, (int)entry.Backend]));
                writer.Write(MemoryMarshal.AsBytes<double>(entry.Values));
            });
            if (bytes.Length < MostBuffered)
                continue;
            Write(bytes, durable: false);
            bytes.SetLength(0);
        }

        Write(bytes, durable);
    }

    public void Dispose() => file.Dispose();

    private static void WriteFrame(MemoryStream bytes, BinaryWriter writer, Action payload)
    {
        int start = (int)bytes.Position;
        writer.Write(0);
        payload();
        Span<byte> frame = bytes.GetBuffer().AsSpan(start, (int)bytes.Position - start);
        BinaryPrimitives.WriteInt32LittleEndian(frame, frame.Length - sizeof(int));
        writer.Write(Checksum(frame));
    }

    private byte[]? ReadFrame()
    {
        Span<byte> size = stackalloc byte[sizeof(int)];
        Span<byte> crc = stackalloc byte[sizeof(uint)];
        file.Position = Position;
        long room = file.Length - Position - size.Length - crc.Length;
        if (room < 0)
            return null;
        file.ReadExactly(size);
        uint length = BinaryPrimitives.ReadUInt32LittleEndian(size);
        if (length > Math.Min(room, Array.MaxLength))
            return null;
        byte[] payload = new byte[length];
        file.ReadExactly(payload);
        file.ReadExactly(crc);
        IsDamaged = Checksum(payload, Checksum(size)) != BinaryPrimitives.ReadUInt32LittleEndian(crc);
        if (IsDamaged)
            return null;
        Position = file.Position;
        return payload;
    }

    private void Write(MemoryStream bytes, bool durable)
    {
        try
        {
            if (file.Length != Position)
                file.SetLength(Position);
            file.Position = Position;
            bytes.WriteTo(file);
            file.Flush(durable);
            Position = file.Position;
        }
        catch (Exception error) when (WriteFailure.Cause(error) is { } cause)
        {
            throw new IOException(
                $"Cannot save progress in {path}. "
                    + $"{cause} Make room and run the same job again; it goes on from what was saved.",
                error
            );
        }
    }
}
