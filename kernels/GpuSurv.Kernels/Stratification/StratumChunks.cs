namespace GpuSurv.Kernels;

/// <summary>
/// The chunks of a stratified likelihood's rows. Each holds neighbouring rows of the design from one stratum, and then
/// zeros up to a whole number of lanes. A stratum's chunks are neighbours.
/// </summary>
internal struct StratumChunks
{
    /// <summary>Zero for a likelihood with no strata, which sets nothing else here.</summary>
    public required int StratumCount;

    /// <summary>By stratum, its first chunk; and last, the number of chunks.</summary>
    public required Ints FirstChunks;

    /// <summary>By chunk, its first place in the likelihood's arrays; and last, their length.</summary>
    public required Ints Starts;

    /// <summary>By chunk, its first row in the design.</summary>
    public required Ints DesignRows;

    /// <summary>By chunk, its number of rows without the padding.</summary>
    public required Ints Lengths;

    /// <summary>By chunk, its stratum.</summary>
    public required Ints Strata;
}

/// <summary>Copies an array of each fit from the design's order of rows to the chunks' order, or back.</summary>
internal struct ArrangeRowsKernel : IKernel
{
    /// <summary>Its items are this kernel's.</summary>
    public required RowTerms Terms;
    public required DoubleRows ByDesignRow;
    public required DoubleRows ByChunk;

    /// <summary>Non-zero to copy to the design's order.</summary>
    public required int ToDesign;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        int number = chunk.Slot % Terms.Chunks;
        Doubles inDesign = ByDesignRow[chunk.Fit] + team.Get(Terms.Strata.DesignRows, number);
        Doubles inChunk = ByChunk[chunk.Fit] + chunk.First;
        Doubles source = ToDesign == 0 ? inDesign : inChunk;
        Doubles target = ToDesign == 0 ? inChunk : inDesign;

        // In the design the next stratum follows at once, so the last rows are copied one by one.
        int length = team.Get(Terms.Strata.Lengths, number);
        int inWholeLanes = length & -Doubles.Padding;
        for (int i = team.Member; i < inWholeLanes; i += team.Lanes)
            team.Store(target, i, team.Load(source, i));
        for (int i = inWholeLanes + team.Member; i < length; i += team.Members)
            team.Set(target, i, team.Get(source, i));
    }
}

/// <summary>Adds each fit's held-out weights to its training weights, on the scale of the latter.</summary>
internal struct JoinWeightsKernel : IKernel
{
    public required RowTerms Terms;

    /// <summary>By fit: what its training weights were divided by.</summary>
    public required Doubles Totals;
    public required DoubleRows Joined;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Terms.Chunk<T, V>(team, item);
        V total = team.Get(Totals, chunk.Fit);
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            V heldOut = team.Load(Terms.HeldOutWeights[chunk.Fit], i) / total;
            team.Store(Joined[chunk.Fit], i, team.Load(Terms.Weights[chunk.Fit], i) + heldOut);
        }
    }
}
