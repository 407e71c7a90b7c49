namespace GpuSurv.Kernels;

/// <summary>
/// Arithmetic on padded rows with a value for each node, by one member alone and so with no barrier.
/// </summary>
internal readonly struct OwnRows<T, V>(T team, int width)
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
{
    /// <summary>A member's own lanes.</summary>
    public int Step
    {
        [MethodImpl(AggressiveInlining)]
        get => team.Lanes / team.Members;
    }

    /// <summary>One of the rows that lie side by side in a longer one.</summary>
    [MethodImpl(AggressiveInlining)]
    public Reals Part(Reals row, int part)
    {
        long size = team.Precision == Precision.Floats ? sizeof(float) : sizeof(double);
        return new(new(row.Room.Address + size * width * part));
    }

    /// <summary>Σ a·b.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Dot(Reals a, Reals b)
    {
        V sum = 0;
        for (int i = 0; i < width; i += Step)
            sum = V.MultiplyAdd(team.Load(a, i), team.Load(b, i), sum);
        return team.SumOwnLanes(sum);
    }

    /// <summary>Σ a·b·c.</summary>
    [MethodImpl(AggressiveInlining)]
    public double Dot(Reals a, Reals b, Reals c)
    {
        V sum = 0;
        for (int i = 0; i < width; i += Step)
            sum = V.MultiplyAdd(team.Load(a, i) * team.Load(b, i), team.Load(c, i), sum);
        return team.SumOwnLanes(sum);
    }

    /// <summary>target = a·b.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Multiply(Reals target, Reals a, Reals b)
    {
        for (int i = 0; i < width; i += Step)
            team.Store(target, i, team.Load(a, i) * team.Load(b, i));
    }

    /// <summary>target += factor·a.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Add(Reals target, V factor, Reals a)
    {
        for (int i = 0; i < width; i += Step)
            team.Store(target, i, V.MultiplyAdd(team.Load(a, i), factor, team.Load(target, i)));
    }

    /// <summary>target −= amount.</summary>
    [MethodImpl(AggressiveInlining)]
    public void Subtract(Reals target, V amount)
    {
        for (int i = 0; i < width; i += Step)
            team.Store(target, i, team.Load(target, i) - amount);
    }

    [MethodImpl(AggressiveInlining)]
    public void Clear(Reals target)
    {
        for (int i = 0; i < width; i += Step)
            team.Store(target, i, 0);
    }
}
