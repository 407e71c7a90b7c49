using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using ILGPU;

namespace GpuSurv.Runtime.Backends.Merging;

/// <summary>Something that a job has asked of a device, and that waits for the next round.</summary>
internal abstract class Command
{
    /// <summary>The most bytes that it packs into the round's upload.</summary>
    public virtual int UploadBytes => 0;

    /// <summary>
    /// Packs what some commands of this one's type need, and returns the action that carries them all out.
    /// </summary>
    public abstract Action Merge(List<Command> alike, RoundMemory memory);
}

/// <summary>A command that shares nothing with others, such as a large transfer.</summary>
internal sealed class LoneCommand(Action action) : Command
{
    private Action Action => action;

    public override Action Merge(List<Command> alike, RoundMemory memory) =>
        () => alike.ForEach(command => ((LoneCommand)command).Action());
}

/// <summary>The launch of a kernel.</summary>
internal sealed class LaunchCommand<TKernel>(
    Action<ArrayView<double>, ArrayView<int>, int, MergedLaunch<TKernel>> entryPoint,
    TKernel kernel,
    int items,
    long cost
) : Command
    where TKernel : struct
{
    private static readonly int KernelDoubles = (Unsafe.SizeOf<TKernel>() + sizeof(double) - 1) / sizeof(double);

    private readonly TKernel kernel = kernel;
    private readonly int items = items;
    private readonly long cost = cost;

    // The kernel, and its first item with any padding.
    public override int UploadBytes => (KernelDoubles + 1) * sizeof(double);

    public override Action Merge(List<Command> alike, RoundMemory memory)
    {
        int[] firstItems = new int[alike.Count];
        var kernels = new DoubleRows(new(memory.Next), KernelDoubles);
        int allItems = 0;
        long largestCost = 0;
        for (int place = 0; place < alike.Count; place++)
        {
            var launch = (LaunchCommand<TKernel>)alike[place];
            memory.Pack(MemoryMarshal.AsBytes(new ReadOnlySpan<TKernel>(in launch.kernel)));
            firstItems[place] = allItems;
            allItems = checked(allItems + launch.items);
            largestCost = Math.Max(largestCost, launch.cost);
        }

        var merged = new MergedLaunch<TKernel>
        {
            Count = alike.Count,
            Kernels = kernels,
            FirstItems = new(memory.Pack(MemoryMarshal.AsBytes(firstItems.AsSpan()))),
        };
        return () => memory.Device.Run(entryPoint, merged, allItems, largestCost, memory.Counters);
    }
}

/// <summary>A run of small writes and clearings, which may end in a read. One team carries them out in order.</summary>
internal sealed class TransferCommand : Command
{
    private readonly List<(long Target, int Bytes, byte[]? Values)> writes = [];

    // Room for the launch, and for the move of a read.
    private int uploadBytes = Launch(default).UploadBytes + Unsafe.SizeOf<Move>();

    public override int UploadBytes => uploadBytes;

    /// <summary>The address and the length in bytes of the read; no bytes if there is none.</summary>
    public (long Source, int Bytes) Read { get; set; }

    /// <summary>Where the round has put what was read, as <see cref="RoundMemory.Received"/> takes it.</summary>
    public int ReadAt { get; private set; }

    public void Write(long target, ReadOnlySpan<byte> values)
    {
        writes.Add((target, values.Length, values.ToArray()));
        uploadBytes += Unsafe.SizeOf<Move>() + RoundMemory.Pad(values.Length);
    }

    public void Clear(long target, int bytes)
    {
        writes.Add((target, bytes, null));
        uploadBytes += Unsafe.SizeOf<Move>();
    }

    public override Action Merge(List<Command> alike, RoundMemory memory)
    {
        List<Command> launches = alike.ConvertAll(Command (command) => ((TransferCommand)command).Pack(memory));
        return launches[0].Merge(launches, memory);
    }

    private static LaunchCommand<MoveKernel> Launch(MoveKernel kernel, long words = 0) =>
        new(MergedEntryPoints.Team, kernel, 1, words);

    private LaunchCommand<MoveKernel> Pack(RoundMemory memory)
    {
        List<Move> moves = [];
        foreach ((long target, int bytes, byte[]? values) in writes)
            moves.Add(new(values is null ? Move.Zeros : memory.Pack(values), target, bytes / sizeof(int)));
        if (Read.Bytes > 0)
        {
            ReadAt = memory.Expect(Read.Bytes, out long target);
            moves.Add(new(Read.Source, target, Read.Bytes / sizeof(int)));
        }

        var table = new Ints(memory.Pack(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(moves))));
        return Launch(new() { Moves = table, MovesPerItem = moves.Count }, moves.Sum(move => move.Words));
    }
}
