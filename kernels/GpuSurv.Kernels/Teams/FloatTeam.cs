using ILGPU;

namespace GpuSurv.Kernels;

/// <summary>
/// A group of device threads whose lanes are floats. They are converted as they are loaded and stored.
/// </summary>
internal readonly struct FloatTeam(DeviceTeam team, ArrayView<OneFloat> shared) : ITeam<OneFloat>
{
    public int Member => team.Member;

    public int Members => team.Members;

    public int Lanes => team.Lanes;

    public Precision Precision => Precision.Floats;

    public OneFloat Load(Doubles array, int index) => team.Get(array, index);

    public void Store(Doubles array, int index, OneFloat value) => team.Set(array, index, value.Value);

    public OneFloat Gather(Doubles array, Ints indices, int index) => Load(array, Get(indices, index));

    public double Get(Doubles array, int index) => team.Get(array, index);

    public void Set(Doubles array, int index, double value) => team.Set(array, index, value);

    public OneFloat Load(Reals array, int index) => new(team.Get(new Floats(array.Room.Address), index));

    public void Store(Reals array, int index, OneFloat value) =>
        team.Set(new Floats(array.Room.Address), index, value.Float);

    public S Get<S>(Reals array, int index)
        where S : struct, ILanes<S>, IScalar<S> => S.Of(Load(array, index).Float);

    public void Set<S>(Reals array, int index, S value)
        where S : struct, ILanes<S>, IScalar<S> => Store(array, index, Spread(value));

    public OneFloat Spread<S>(S value)
        where S : struct, ILanes<S>, IScalar<S> => new(value.Float);

    public S SumLanes<S>(OneFloat value)
        where S : struct, ILanes<S>, IScalar<S> => S.Of(GroupReduction.Sum(shared, value).Float);

    public S MaxLanes<S>(OneFloat value)
        where S : struct, ILanes<S>, IScalar<S> => S.Of(GroupReduction.Max(shared, value).Float);

    public int Get(Ints array, int index) => team.Get(array, index);

    public void Set(Ints array, int index, int value) => team.Set(array, index, value);

    public void Increment(Ints array, int index) => team.Increment(array, index);

    public void Sync() => team.Sync();

    public double SumLanes(OneFloat value) => GroupReduction.Sum(shared, value).Value;

    public double MaxLanes(OneFloat value) => GroupReduction.Max(shared, value).Value;

    public double SumOwnLanes(OneFloat value) => value.Value;

    public double Sum(double value) => team.Sum(value);

    public double Max(double value) => team.Max(value);

    public double SumBefore(double value, out double total) => team.SumBefore(value, out total);
}

/// <summary>A kernel as a device runs it in floats.</summary>
internal struct InFloats<TKernel> : IDeviceKernel
    where TKernel : struct, IFloatKernel
{
    public required TKernel Kernel;

    public readonly void Run(DeviceTeam team, int item)
    {
        TKernel kernel = Kernel;
        var floats = new FloatTeam(team, SharedMemory.Allocate<OneFloat>(DeviceTeam.MostMembers));
        kernel.Run<FloatTeam, OneFloat>(floats, item);
    }
}
