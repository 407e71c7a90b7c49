namespace GpuSurv.Kernels;

/// <summary>Adds one vector to each listed fit's linear predictors. An item is a chunk of rows of one fit.</summary>
internal struct AddOffsetKernel : IKernel
{
    public required FitList Fits;
    public required Doubles Offset;
    public required DoubleRows Predictors;

    /// <summary>Padded.</summary>
    public required int RowCount;

    public readonly int Items => Fits.Count * Chunks;

    private readonly int Chunks => (RowCount + RowTerms.ChunkRows - 1) / RowTerms.ChunkRows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles predictors = Predictors[team.Get(Fits.Fits, item / Chunks)];
        int first = item % Chunks * RowTerms.ChunkRows;
        int end = Math.Min(RowCount, first + RowTerms.ChunkRows);
        for (int i = first + team.Member; i < end; i += team.Lanes)
            team.Store(predictors, i, team.Load(predictors, i) + team.Load(Offset, i));
    }
}
