namespace GpuSurv.Kernels;

/// <summary>
/// The arrays of a likelihood that sees each row's covariates only through its linear predictor, and has a few further
/// parameters, the extras. An item is one chunk of rows of one fit; its sums are added up later, in a fixed order.
/// Everything is in terms of the loss: minus the weighted mean log-likelihood.
/// </summary>
internal struct RowTerms
{
    /// <summary>The most rows of a chunk. Its arrays then stay in the cache from one loop to the next.</summary>
    public const int ChunkRows = 1024;

    /// <summary>
    /// The places in a chunk's sums. From <see cref="FirstExtra"/> on: the gradient by extra, or the Hessian at
    /// k·Extras + l for l ≤ k.
    /// </summary>
    public const int Loss = 0;
    public const int HeldOut = 1;
    public const int FirstExtra = 2;

    public required FitList Fits;

    /// <summary>Padded.</summary>
    public required int RowCount;

    /// <summary>Of each fit.</summary>
    public required int Chunks;

    /// <summary>With strata, the chunks' ends and strata. With none, each chunk but the last is full.</summary>
    public required StratumChunks Strata;
    public required int Coefficients;

    /// <summary>With strata: of each one.</summary>
    public required int Extras;

    /// <summary>The coefficients, then the extras.</summary>
    public required DoubleRows Parameters;
    public required DoubleRows Predictor;
    public required DoubleRows Weights;
    public required DoubleRows HeldOutWeights;

    /// <summary>The derivative of the loss by each linear predictor.</summary>
    public required DoubleRows Residuals;

    /// <summary>As <see cref="GramProduct.Factors"/>.</summary>
    public required DoubleRows Factors;
    public required DoubleRows Sums;

    /// <summary>
    /// Where <see cref="SlotCount"/> is positive, the items are only these chunks of the listed fits.
    /// </summary>
    public Ints Slots;
    public int SlotCount;

    public readonly int Items => SlotCount > 0 ? SlotCount : Fits.Count * Chunks;

    [MethodImpl(AggressiveInlining)]
    public readonly RowChunk Chunk<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int slot = SlotCount > 0 ? team.Get(Slots, item) : team.Get(Fits.Fits, item / Chunks) * Chunks + item % Chunks;
        int fit = slot / Chunks;
        int chunk = slot % Chunks;
        int first = chunk * ChunkRows;
        int end = Math.Min(RowCount, first + ChunkRows);
        int stratum = 0;
        if (Strata.StratumCount > 0)
        {
            first = team.Get(Strata.Starts, chunk);
            end = team.Get(Strata.Starts, chunk + 1);
            stratum = team.Get(Strata.Strata, chunk);
        }

        return new RowChunk
        {
            Fit = fit,
            Slot = slot,
            Stratum = stratum,
            First = first,
            End = end,
            Extras = Parameters[fit] + Coefficients + stratum * Extras,
            Factors = Factors.From((long)fit * (1 + Extras)),
            Sums = Sums[slot],
        };
    }
}

/// <summary>One item's share of <see cref="RowTerms"/>.</summary>
internal struct RowChunk
{
    public int Fit;

    /// <summary>Numbers the chunks of all fits.</summary>
    public int Slot;
    public int Stratum;
    public int First;
    public int End;

    /// <summary>The values of the extras that these rows depend on.</summary>
    public Doubles Extras;
    public DoubleRows Factors;
    public Doubles Sums;

    /// <summary>Stores the sum of a value over the team's lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly void Total<T, V>(T team, int place, V value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double sum = team.SumLanes(value);
        if (team.Member == 0)
            team.Set(Sums, place, sum);
    }
}
