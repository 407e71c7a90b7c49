using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using GpuSurv.Data;
using Microsoft.Win32.SafeHandles;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Doubles that are appended once and then read from any thread. The first are kept in memory, and the rest in a
/// temporary file that is gone when the spool is collected or the process ends, however it ends.
/// </summary>
[SuppressMessage(
    "Design",
    "CA1001",
    Justification = "The handle's finaliser frees the file, so that results need no disposal."
)]
internal sealed class Spool(int inMemory = 4 << 20)
{
    private readonly List<double> head = [];
    private SafeFileHandle? tail;

    public long Length { get; private set; }

    /// <summary>Makes room at once for as many of so many doubles as will stay in memory.</summary>
    public void Expect(long length) => head.EnsureCapacity((int)Math.Min(length, inMemory));

    public void Append(ReadOnlySpan<double> values)
    {
        int kept = Math.Min(values.Length, inMemory - head.Count);
        head.AddRange(values[..kept]);
        if (kept < values.Length)
            Spill(values[kept..], Length + kept - inMemory);
        Length += values.Length;
    }

    /// <summary>Starts again, in the same memory and the same file.</summary>
    public void Clear()
    {
        head.Clear();
        Length = 0;
    }

    public void Read(long first, Span<double> values)
    {
        int kept = (int)Math.Clamp(head.Count - first, 0, values.Length);
        if (kept > 0)
            CollectionsMarshal.AsSpan(head).Slice((int)first, kept).CopyTo(values);
        long offset = (first + kept - inMemory) * sizeof(double);
        Span<byte> rest = MemoryMarshal.AsBytes(values[kept..]);
        while (!rest.IsEmpty)
        {
            int read = RandomAccess.Read(tail!, rest, offset);
            if (read == 0)
                throw new IOException("A temporary file was cut short.");
            rest = rest[read..];
            offset += read;
        }
    }

    private void Spill(ReadOnlySpan<double> values, long place)
    {
        try
        {
            tail ??= Create();
            RandomAccess.Write(tail, MemoryMarshal.AsBytes(values), place * sizeof(double));
        }
        catch (Exception error) when (WriteFailure.Cause(error) is { } cause)
        {
            string variable = OperatingSystem.IsWindows() ? "TMP" : "TMPDIR";
            throw new IOException(
                $"Cannot write a temporary file in {Path.GetTempPath()}. "
                    + $"{cause} Make room, or name another folder in {variable}.",
                error
            );
        }
    }

    private static SafeFileHandle Create()
    {
        // This makes a file that only its owner can read.
        string path = Path.GetTempFileName();
        bool windows = OperatingSystem.IsWindows();
        SafeFileHandle handle = File.OpenHandle(
            path,
            FileMode.Open,
            FileAccess.ReadWrite,
            FileShare.Delete,
            windows ? FileOptions.DeleteOnClose : FileOptions.None
        );
        if (!windows)
            File.Delete(path);
        return handle;
    }
}
