namespace GpuSurv.Kernels;

/// <summary>One CPU thread with a vector of lanes.</summary>
internal readonly unsafe struct CpuTeam<V> : ITeam<V>
    where V : struct, ILanes<V>, IWide<V>
{
    public int Member => 0;

    public int Members => 1;

    public int Lanes => V.Width;

    public Precision Precision => Precision.Doubles;

    [MethodImpl(AggressiveInlining)]
    public V Load(Doubles array, int index) => V.Load((double*)array.Address + index);

    [MethodImpl(AggressiveInlining)]
    public void Store(Doubles array, int index, V value) => V.Store((double*)array.Address + index, value);

    [MethodImpl(AggressiveInlining)]
    public V Gather(Doubles array, Ints indices, int index) =>
        V.Gather((double*)array.Address, (int*)indices.Address + index);

    [MethodImpl(AggressiveInlining)]
    public double Get(Doubles array, int index) => ((double*)array.Address)[index];

    [MethodImpl(AggressiveInlining)]
    public void Set(Doubles array, int index, double value) => ((double*)array.Address)[index] = value;

    [MethodImpl(AggressiveInlining)]
    public V Load(Reals array, int index) => Load(array.Room, index);

    [MethodImpl(AggressiveInlining)]
    public void Store(Reals array, int index, V value) => Store(array.Room, index, value);

    [MethodImpl(AggressiveInlining)]
    public S Get<S>(Reals array, int index)
        where S : struct, ILanes<S>, IScalar<S> => Get(array.Room, index);

    [MethodImpl(AggressiveInlining)]
    public void Set<S>(Reals array, int index, S value)
        where S : struct, ILanes<S>, IScalar<S> => Set(array.Room, index, value.Value);

    [MethodImpl(AggressiveInlining)]
    public V Spread<S>(S value)
        where S : struct, ILanes<S>, IScalar<S> => value.Value;

    [MethodImpl(AggressiveInlining)]
    public S SumLanes<S>(V value)
        where S : struct, ILanes<S>, IScalar<S> => SumLanes(value);

    [MethodImpl(AggressiveInlining)]
    public S MaxLanes<S>(V value)
        where S : struct, ILanes<S>, IScalar<S> => MaxLanes(value);

    [MethodImpl(AggressiveInlining)]
    public int Get(Ints array, int index) => ((int*)array.Address)[index];

    [MethodImpl(AggressiveInlining)]
    public void Set(Ints array, int index, int value) => ((int*)array.Address)[index] = value;

    [MethodImpl(AggressiveInlining)]
    public void Increment(Ints array, int index) => ((int*)array.Address)[index]++;

    public void Sync() { }

    [MethodImpl(AggressiveInlining)]
    public double SumLanes(V value) => V.Sum(value);

    [MethodImpl(AggressiveInlining)]
    public double MaxLanes(V value) => V.Max(value);

    [MethodImpl(AggressiveInlining)]
    public double SumOwnLanes(V value) => V.Sum(value);

    public double Sum(double value) => value;

    public double Max(double value) => value;

    public double SumBefore(double value, out double total)
    {
        total = value;
        return 0;
    }
}
