using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>A group of device threads, whose size is a power of two, with one lane each.</summary>
internal readonly struct DeviceTeam(ArrayView<double> doubles, ArrayView<int> ints, ArrayView<double> shared)
    : ITeam<One>
{
    public const int MostMembers = 256;

    public int Member => Group.IdxX;

    public int Members => Group.DimX;

    public int Lanes => Group.DimX;

    public One Load(Doubles array, int index) => Get(array, index);

    public void Store(Doubles array, int index, One value) => Set(array, index, value.Value);

    public One Gather(Doubles array, Ints indices, int index) => Get(array, Get(indices, index));

    public double Get(Doubles array, int index) => doubles[(array.Address >> 3) + index];

    public void Set(Doubles array, int index, double value) => doubles[(array.Address >> 3) + index] = value;

    public int Get(Ints array, int index) => ints[(array.Address >> 2) + index];

    public void Set(Ints array, int index, int value) => ints[(array.Address >> 2) + index] = value;

    public void Increment(Ints array, int index) => Atomic.Add(ref ints[(array.Address >> 2) + index], 1);

    public void Sync() => Group.Barrier();

    public double SumLanes(One value) => Sum(value.Value);

    public double MaxLanes(One value) => Max(value.Value);

    // Reductions fold the values into eight, then one: three barriers, and no barrier inside a loop.
    public double Sum(double value)
    {
        Publish(value);
        if (Member < Folded)
        {
            for (int other = Member + Folded; other < Members; other += Folded)
                value += shared[other];
            shared[Member] = value;
        }

        Sync();
        double total = 0;
        for (int other = 0; other < Folded; other++)
            total += shared[other];
        return total;
    }

    public double Max(double value)
    {
        Publish(value);
        if (Member < Folded)
        {
            for (int other = Member + Folded; other < Members; other += Folded)
                value = Math.Max(value, shared[other]);
            shared[Member] = value;
        }

        Sync();
        double largest = shared[0];
        for (int other = 1; other < Folded; other++)
            largest = Math.Max(largest, shared[other]);
        return largest;
    }

    public double SumBefore(double value, out double total)
    {
        Publish(value);
        double before = 0;
        double all = 0;
        for (int other = 0; other < Members; other++)
        {
            if (other == Member)
                before = all;
            all += shared[other];
        }

        total = all;
        return before;
    }

    private int Folded => Math.Min(8, Members);

    private void Publish(double value)
    {
        Sync();
        shared[Member] = value;
        Sync();
    }
}

/// <summary>A kernel for devices alone, whose CPU counterpart is tuned separately.</summary>
internal interface IDeviceKernel
{
    void Run(DeviceTeam team, int item);
}

/// <summary>What ILGPU compiles. All arrays live in one buffer, seen here as doubles and as integers.</summary>
internal static class EntryPoints
{
    public static void Team<TKernel>(ArrayView<double> doubles, ArrayView<int> ints, int firstItem, TKernel kernel)
        where TKernel : struct, IKernel =>
        kernel.Run<DeviceTeam, One>(
            new DeviceTeam(doubles, ints, SharedMemory.Allocate<double>(DeviceTeam.MostMembers)),
            firstItem + Grid.IdxX
        );

    public static void Device<TKernel>(ArrayView<double> doubles, ArrayView<int> ints, int firstItem, TKernel kernel)
        where TKernel : struct, IDeviceKernel =>
        kernel.Run(
            new DeviceTeam(doubles, ints, SharedMemory.Allocate<double>(DeviceTeam.MostMembers)),
            firstItem + Grid.IdxX
        );
}
