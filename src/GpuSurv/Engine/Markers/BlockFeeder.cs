using System.Collections.Concurrent;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Lends workspaces to threads that each multiply a block. A device has room for two blocks, so that one is uploaded
/// while the other is multiplied.
/// </summary>
internal sealed class BlockFeeder : IDisposable
{
    private const int SlotsPerDevice = 2;

    private readonly Backend backend;

    // By device; none on the CPU.
    private readonly BlockingCollection<Slot>[] free;

    public BlockFeeder(Backend backend)
    {
        this.backend = backend;
        free = [.. Enumerable.Range(0, backend is DeviceBackend ? backend.Workers : 0).Select(SlotsOn)];
    }

    /// <param name="block">It is on the workspace's device during the work.</param>
    /// <param name="turn">Successive turns go to successive devices.</param>
    /// <param name="threads">The host's threads for this block.</param>
    /// <param name="work">Must download its result.</param>
    public T With<T>(MarkerBlock block, int turn, int threads, Func<Workspace, T> work)
    {
        if (free.Length == 0)
        {
            using Workspace workspace = backend.OpenInTurn(turn, Math.Max(1, backend.HostThreads / threads));
            return work(workspace);
        }

        BlockingCollection<Slot> slots = free[turn % free.Length];
        Slot slot = slots.Take();
        var packed = block as PackedBlock;
        try
        {
            packed?.UseCopy(slot.Upload(packed.Words));
            return work(slot.Workspace);
        }
        finally
        {
            packed?.UseCopy(null);
            slots.Add(slot);
        }
    }

    public void Dispose()
    {
        foreach (BlockingCollection<Slot> slots in free)
        {
            foreach (Slot slot in slots)
                slot.Workspace.Dispose();
            slots.Dispose();
        }
    }

    /// <summary>A stack, so that a lone thread fills only one.</summary>
    private BlockingCollection<Slot> SlotsOn(int device)
    {
        IEnumerable<Slot> slots = Enumerable
            .Range(0, SlotsPerDevice)
            .Select(_ => new Slot(backend.OpenInTurn(device, 1)));
        return new(new ConcurrentStack<Slot>(slots));
    }

    /// <summary>Its memory is kept from block to block, since allocating waits for the running kernel.</summary>
    private sealed class Slot(Workspace workspace)
    {
        private Ints target;
        private int capacity;

        public Workspace Workspace => workspace;

        public Ints Upload(ReadOnlySpan<int> words)
        {
            if (words.Length > capacity)
            {
                if (capacity > 0)
                    workspace.Free(new Doubles(target.Address));
                capacity = 0;
                target = workspace.NewInts(words.Length);
                capacity = words.Length;
            }

            workspace.UploadAhead(target, words);
            return target;
        }
    }
}
