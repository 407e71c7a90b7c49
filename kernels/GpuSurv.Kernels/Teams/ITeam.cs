namespace GpuSurv.Kernels;

/// <summary>
/// Work that is written once for every back end. A launch runs it for many items, each by one team.
/// A kernel is a struct of numbers and memory handles. It may not use bool fields, references, exceptions or
/// framework methods beyond Math.Abs, Min, Max and Sqrt. ILGPU turns a bool into the wrong double, so write <c>c ? 1.0
/// : 0.0</c>, never <c>c ? 1 : 0</c>.
/// </summary>
internal interface IKernel
{
    void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>;
}

/// <summary>
/// A kernel that a device can also run in floats. Its arrays stay doubles, and so does whatever it computes outside its
/// lanes.
/// </summary>
internal interface IFloatKernel : IKernel;

/// <summary>
/// Those who work on one item: a group of device threads with one lane each, or one CPU thread with a vector of lanes.
/// Every member must reach each <see cref="Sync"/>, sum, maximum and scan.
/// </summary>
internal interface ITeam<V>
    where V : struct, ILanes<V>
{
    /// <summary>This member's number. Scalar loops run <c>for (i = Member; i &lt; n; i += Members)</c>.</summary>
    int Member { get; }

    int Members { get; }

    /// <summary>Loops over lanes run <c>for (i = Member; i &lt; padded; i += Lanes)</c>.</summary>
    int Lanes { get; }

    Precision Precision { get; }

    V Load(Doubles array, int index);

    void Store(Doubles array, int index, V value);

    /// <summary>array[indices[index]] for each lane.</summary>
    V Gather(Doubles array, Ints indices, int index);

    double Get(Doubles array, int index);

    void Set(Doubles array, int index, double value);

    V Load(Reals array, int index);

    void Store(Reals array, int index, V value);

    /// <summary>Here and below, a scalar of the team's own precision costs no conversion.</summary>
    S Get<S>(Reals array, int index)
        where S : struct, ILanes<S>, IScalar<S>;

    void Set<S>(Reals array, int index, S value)
        where S : struct, ILanes<S>, IScalar<S>;

    /// <summary>The same value in every lane.</summary>
    V Spread<S>(S value)
        where S : struct, ILanes<S>, IScalar<S>;

    S SumLanes<S>(V value)
        where S : struct, ILanes<S>, IScalar<S>;

    S MaxLanes<S>(V value)
        where S : struct, ILanes<S>, IScalar<S>;

    int Get(Ints array, int index);

    void Set(Ints array, int index, int value);

    /// <summary>Adds one; safe when members of this team hit the same element.</summary>
    void Increment(Ints array, int index);

    /// <summary>Makes each member's writes visible to the others.</summary>
    void Sync();

    /// <summary>The sum over all lanes of all members, in a fixed order. It also acts as <see cref="Sync"/>.</summary>
    double SumLanes(V value);

    double MaxLanes(V value);

    /// <summary>The sum over this member's lanes alone, for work that members do apart. It is no barrier.</summary>
    double SumOwnLanes(V value);

    /// <summary>The sum of one number from each member. It also acts as <see cref="Sync"/>.</summary>
    double Sum(double value);

    double Max(double value);

    /// <summary>The sum over the members before this one.</summary>
    double SumBefore(double value, out double total);
}
