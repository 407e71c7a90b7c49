using System.Runtime.InteropServices;

namespace GpuSurv.Runtime.Backends.Merging;

/// <summary>The one upload and the one download of a round, on the host and on the device.</summary>
internal sealed class RoundMemory(DeviceShare share, Counters counters) : IDisposable
{
    private readonly DeviceWorkspace workspace = new([share], counters);

    // The upload comes first, and the download after it.
    private double[] host = [];
    private Doubles onDevice;
    private int packed;
    private int downloadStart;
    private int downloadEnd;

    public ComputeDevice Device => share.Device;

    public Counters Counters => counters;

    /// <summary>The address that the next bytes to be packed will have.</summary>
    public long Next => onDevice.Address + packed;

    /// <summary>Everything begins on a boundary of doubles.</summary>
    public static int Pad(int bytes) => (bytes + sizeof(double) - 1) & -sizeof(double);

    /// <summary>Starts a round that moves at most so many bytes each way.</summary>
    public void Begin(int uploadBytes, int downloadBytes)
    {
        packed = 0;
        downloadStart = uploadBytes;
        downloadEnd = uploadBytes;
        int length = checked(uploadBytes + downloadBytes) / sizeof(double);
        if (length <= host.Length)
            return;

        // Some spare room keeps it from growing round after round.
        workspace.Dispose();
        host = new double[length + length / 2];
        onDevice = workspace.NewDoubles(host.Length);
    }

    /// <summary>Adds to the upload, and returns the address that the bytes will have.</summary>
    public long Pack(ReadOnlySpan<byte> bytes)
    {
        long address = Next;
        bytes.CopyTo(MemoryMarshal.AsBytes(host.AsSpan())[packed..downloadStart]);
        packed += Pad(bytes.Length);
        return address;
    }

    /// <summary>Makes room in the download, and returns its place on the host.</summary>
    public int Expect(int bytes, out long address)
    {
        int place = downloadEnd;
        address = onDevice.Address + place;
        downloadEnd += Pad(bytes);
        return place;
    }

    public void Upload() => workspace.Upload(onDevice, host.AsSpan(0, packed / sizeof(double)));

    public void Download()
    {
        int first = downloadStart / sizeof(double);
        workspace.Download(onDevice + first, host.AsSpan(first..(downloadEnd / sizeof(double))));
    }

    /// <summary>A part of the last download.</summary>
    public ReadOnlySpan<byte> Received(int place, int bytes) =>
        MemoryMarshal.AsBytes(host.AsSpan()).Slice(place, bytes);

    public void Dispose() => workspace.Dispose();
}
