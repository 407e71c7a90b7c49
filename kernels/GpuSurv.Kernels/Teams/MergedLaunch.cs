using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>Several launches of one kernel as one, with their items end to end and their arguments in memory.</summary>
internal struct MergedLaunch<TKernel>
    where TKernel : struct
{
    public required int Count;

    /// <summary>By launch, its first item.</summary>
    public required Ints FirstItems;

    /// <summary>By launch, the bytes of its kernel.</summary>
    public required DoubleRows Kernels;

    /// <summary>The kernel that has an item, and the first item of that kernel.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly TKernel Find(ArrayView<double> doubles, ArrayView<int> ints, int item, out int firstItem)
    {
        long table = FirstItems.Address >> 2;
        int low = 0;
        int high = Count;
        while (high - low > 1)
        {
            int middle = (low + high) >> 1;
            bool isEarlier = item < ints[table + middle];
            high = isEarlier ? middle : high;
            low = isEarlier ? low : middle;
        }

        firstItem = ints[table + low];
        return Unsafe.As<double, TKernel>(ref doubles[Kernels[low].Address >> 3]);
    }
}

/// <summary>As <see cref="EntryPoints"/>, for merged launches.</summary>
internal static class MergedEntryPoints
{
    public static void Team<TKernel>(
        ArrayView<double> doubles,
        ArrayView<int> ints,
        int firstItem,
        MergedLaunch<TKernel> launch
    )
        where TKernel : struct, IKernel
    {
        TKernel kernel = launch.Find(doubles, ints, firstItem + Grid.IdxX, out int earlierItems);
        EntryPoints.Team(doubles, ints, firstItem - earlierItems, kernel);
    }

    public static void Device<TKernel>(
        ArrayView<double> doubles,
        ArrayView<int> ints,
        int firstItem,
        MergedLaunch<TKernel> launch
    )
        where TKernel : struct, IDeviceKernel
    {
        TKernel kernel = launch.Find(doubles, ints, firstItem + Grid.IdxX, out int earlierItems);
        EntryPoints.Device(doubles, ints, firstItem - earlierItems, kernel);
    }
}
