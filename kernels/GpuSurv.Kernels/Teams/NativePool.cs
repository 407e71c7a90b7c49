using System.Numerics;
using System.Runtime.InteropServices;

namespace GpuSurv.Kernels;

/// <summary>
/// Native memory on 64-byte boundaries. A few freed blocks are kept for the next wave: the C library would hand them
/// back to the system, and each fresh page then costs a fault that holds up every thread of the process.
/// </summary>
internal static unsafe partial class NativePool
{
    private const uint Header = 64;

    // Where Linux grants huge pages, a large array costs 512 times fewer faults and address translations. A refusal
    // does no harm.
    private const uint HugePage = 2 << 20;
    private const int AdviseHugePages = 14;

    private const long SmallestKept = 16 << 10;
    private const long LargestKept = 16 << 20;
    private const long MostKept = 48 << 20;

    private static readonly Dictionary<long, Stack<nint>> Spare = [];
    private static long kept;

    /// <summary>The contents are undefined.</summary>
    public static void* Rent(long bytes)
    {
        long size = bytes + Header;
        if (size is >= SmallestKept and <= LargestKept)
        {
            long step = 1L << (BitOperations.Log2((ulong)size) - 2);
            size = (size + step - 1) & -step;
            lock (Spare)
            {
                if (Spare.TryGetValue(size, out Stack<nint>? blocks) && blocks.TryPop(out nint spare))
                {
                    kept -= size;
                    return (void*)spare;
                }
            }
        }

        bool huge = size >= HugePage && OperatingSystem.IsLinux();
        byte* block = (byte*)NativeMemory.AlignedAlloc((nuint)size, huge ? HugePage : Header);
        if (huge)
            _ = Advise(block, (nuint)(size & -HugePage), AdviseHugePages);
        *(long*)block = size;
        return block + Header;
    }

    public static void Return(void* memory)
    {
        long size = *(long*)((byte*)memory - Header);
        if (size is < SmallestKept or > LargestKept)
        {
            NativeMemory.AlignedFree((byte*)memory - Header);
            return;
        }

        lock (Spare)
        {
            // When it is full the pool starts again, so that it follows the sizes now in use.
            if (kept + size > MostKept)
            {
                foreach (nint block in Spare.Values.SelectMany(blocks => blocks))
                    NativeMemory.AlignedFree((byte*)block - Header);
                Spare.Clear();
                kept = 0;
            }

            (CollectionsMarshal.GetValueRefOrAddDefault(Spare, size, out _) ??= []).Push((nint)memory);
            kept += size;
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* start, nuint length, int advice);
}
