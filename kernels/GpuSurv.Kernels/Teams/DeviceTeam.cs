using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>A group of device threads, whose size is a power of two, with one lane each.</summary>
internal readonly struct DeviceTeam(ArrayView<double> doubles, ArrayView<int> ints, ArrayView<One> shared) : ITeam<One>
{
    public const int MostMembers = 256;

    public int Member => Group.IdxX;

    public int Members => Group.DimX;

    public int Lanes => Group.DimX;

    public Precision Precision => Precision.Doubles;

    public One Load(Doubles array, int index) => Get(array, index);

    public void Store(Doubles array, int index, One value) => Set(array, index, value.Value);

    public One Gather(Doubles array, Ints indices, int index) => Get(array, Get(indices, index));

    public double Get(Doubles array, int index) => doubles[(array.Address >> 3) + index];

    public void Set(Doubles array, int index, double value) => doubles[(array.Address >> 3) + index] = value;

    public One Load(Reals array, int index) => Load(array.Room, index);

    public void Store(Reals array, int index, One value) => Store(array.Room, index, value);

    public S Get<S>(Reals array, int index)
        where S : struct, ILanes<S>, IScalar<S> => Get(array.Room, index);

    public void Set<S>(Reals array, int index, S value)
        where S : struct, ILanes<S>, IScalar<S> => Set(array.Room, index, value.Value);

    public One Spread<S>(S value)
        where S : struct, ILanes<S>, IScalar<S> => value.Value;

    public S SumLanes<S>(One value)
        where S : struct, ILanes<S>, IScalar<S> => SumLanes(value);

    public S MaxLanes<S>(One value)
        where S : struct, ILanes<S>, IScalar<S> => MaxLanes(value);

    public float Get(Floats array, int index) => Interop.IntAsFloat((uint)Get(new Ints(array.Address), index));

    public void Set(Floats array, int index, float value) =>
        Set(new Ints(array.Address), index, (int)Interop.FloatAsInt(value));

    public int Get(Ints array, int index) => ints[(array.Address >> 2) + index];

    public void Set(Ints array, int index, int value) => ints[(array.Address >> 2) + index] = value;

    public void Increment(Ints array, int index) => Atomic.Add(ref ints[(array.Address >> 2) + index], 1);

    public void Sync() => Group.Barrier();

    public double SumLanes(One value) => Sum(value.Value);

    public double MaxLanes(One value) => Max(value.Value);

    public double SumOwnLanes(One value) => value.Value;

    public double Sum(double value) => GroupReduction.Sum<One>(shared, value).Value;

    public double Max(double value) => GroupReduction.Max<One>(shared, value).Value;

    public double SumBefore(double value, out double total)
    {
        One before = GroupReduction.SumBefore(shared, value, out One all);
        total = all.Value;
        return before.Value;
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
            new DeviceTeam(doubles, ints, SharedMemory.Allocate<One>(DeviceTeam.MostMembers)),
            firstItem + Grid.IdxX
        );

    public static void Device<TKernel>(ArrayView<double> doubles, ArrayView<int> ints, int firstItem, TKernel kernel)
        where TKernel : struct, IDeviceKernel =>
        kernel.Run(
            new DeviceTeam(doubles, ints, SharedMemory.Allocate<One>(DeviceTeam.MostMembers)),
            firstItem + Grid.IdxX
        );
}
