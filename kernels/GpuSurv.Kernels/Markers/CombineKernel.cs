namespace GpuSurv.Kernels;

/// <summary>
/// Linear predictors from each fit's own list of columns, summed in that list's order. An item is one chunk of rows of
/// one fit.
/// </summary>
internal struct CombineKernel : IKernel
{
    public required Matrix Matrix;
    public required FitList Fits;

    /// <summary>Where each listed fit's terms start, and where the last one's end.</summary>
    public required Ints Starts;
    public required Ints Columns;
    public required Doubles Coefficients;
    public required DoubleRows Output;

    public readonly int Items => Fits.Count * Chunks;

    private readonly int Chunks => (Matrix.RowCount + RowTerms.ChunkRows - 1) / RowTerms.ChunkRows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int place = item / Chunks;
        int first = item % Chunks * RowTerms.ChunkRows;
        int end = Math.Min(Matrix.RowCount, first + RowTerms.ChunkRows);
        Doubles output = Output[team.Get(Fits.Fits, place)];
        for (int i = first + team.Member; i < end; i += team.Lanes)
            team.Store(output, i, 0);
        for (int term = team.Get(Starts, place); term < team.Get(Starts, place + 1); term++)
        {
            Doubles column = Matrix.Columns[team.Get(Columns, term)];
            V coefficient = team.Get(Coefficients, term);
            for (int i = first + team.Member; i < end; i += team.Lanes)
                team.Store(output, i, V.MultiplyAdd(team.Load(column, i), coefficient, team.Load(output, i)));
        }
    }
}
