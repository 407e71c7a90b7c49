using System.Runtime.InteropServices;

namespace GpuSurv.Runtime.Backends.Merging;

/// <summary>
/// One job of a <see cref="LockStep"/>: its waiting commands and its memory. Its arrays lie in slabs that no other job
/// uses, so a range can serve again at once: its clearing waits behind the commands that still use it.
/// </summary>
internal sealed class LockStepJob(LockStep step) : IDisposable
{
    // Beyond this many bytes a transfer or a clearing takes so long that sharing it would save nothing.
    private const int LargeBytes = 1 << 22;

    // Each slab is at least this large, and at least as large as a share of the earlier ones, so that they are few.
    private const long SmallestSlab = 1 << 17;
    private const int EarlierBytesPerByte = 2;

    private readonly DeviceWorkspace direct = new([step.Share], step.Backend.Counters);
    private readonly List<Slab> slabs = [];
    private readonly Dictionary<long, long> largeSizes = [];

    // The last command, if it is a transfer that can take more.
    private TransferCommand? open;
    private long held;

    public Queue<Command> Commands { get; } = new();

    /// <summary>Is released when it is this job's turn to run.</summary>
    public SemaphoreSlim Resumed { get; } = new(0);

    public long PeakBytes { get; private set; }

    private TransferCommand Transfer
    {
        get
        {
            if (open is not null)
                return open;
            var transfer = new TransferCommand();
            Add(transfer);
            return open = transfer;
        }
    }

    public void Add(Command command)
    {
        Commands.Enqueue(command);
        open = null;
    }

    public long Allocate(long bytes)
    {
        if (bytes > LargeBytes)
        {
            long own = Take(bytes);
            largeSizes[own] = bytes;
            return own;
        }

        long address = TakeFromSlabs(bytes);
        Transfer.Clear(address, (int)bytes);
        return address;
    }

    public void Release(long address)
    {
        if (largeSizes.Remove(address, out long bytes))
        {
            Add(new LoneCommand(() => Return(address, bytes)));
            return;
        }

        Slab slab = slabs.Find(slab => slab.Start <= address && address < slab.Start + slab.Bytes)!;
        slab.Ranges.Return(address - slab.Start);
    }

    public void Write(long address, ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length <= LargeBytes)
        {
            Transfer.Write(address, bytes);
            return;
        }

        int[] words = MemoryMarshal.Cast<byte, int>(bytes).ToArray();
        Add(new LoneCommand(() => direct.Upload(new Ints(address), words)));
    }

    public void Read(long address, Span<byte> bytes)
    {
        if (bytes.Length > LargeBytes)
        {
            AwaitRound();
            direct.Download(new Ints(address), MemoryMarshal.Cast<byte, int>(bytes));
            return;
        }

        TransferCommand transfer = Transfer;
        transfer.Read = (address, bytes.Length);
        AwaitRound();
        step.Memory.Received(transfer.ReadAt, bytes.Length).CopyTo(bytes);
    }

    public void Dispose()
    {
        direct.Dispose();
        Resumed.Dispose();
    }

    private void AwaitRound()
    {
        open = null;
        step.AwaitRound(this);
    }

    private long TakeFromSlabs(long bytes)
    {
        foreach (Slab slab in slabs)
        {
            long start = Arena.Take([slab.Ranges], bytes);
            if (start + bytes <= slab.Bytes)
                return slab.Start + start;
            slab.Ranges.Return(start);
        }

        long size = Math.Max(bytes, Math.Max(SmallestSlab, slabs.Sum(slab => slab.Bytes) / EarlierBytesPerByte));
        slabs.Add(new(Take(size), size, new()));
        return slabs[^1].Start + Arena.Take([slabs[^1].Ranges], bytes);
    }

    private long Take(long bytes)
    {
        long address = direct.NewDoubles((bytes + sizeof(double) - 1) / sizeof(double)).Address;
        held += bytes;
        PeakBytes = Math.Max(PeakBytes, held);
        return address;
    }

    private void Return(long address, long bytes)
    {
        direct.Free(new Doubles(address));
        held -= bytes;
    }

    private sealed record Slab(long Start, long Bytes, Arena Ranges);
}
