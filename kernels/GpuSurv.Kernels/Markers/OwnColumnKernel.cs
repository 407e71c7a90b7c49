namespace GpuSurv.Kernels;

/// <summary>
/// The share of a design's products that falls to a column which each fit has to itself. Its coefficient follows those
/// of the shared columns. A launch sets one of the three counts; one kernel serves all three, as each costs time to
/// compile.
/// </summary>
internal struct OwnColumnKernel : IKernel
{
    /// <summary>It counts the shared columns only; the fits' own are stored after them.</summary>
    public required Matrix Matrix;
    public required Ints Own;
    public required FitList Fits;
    public required IntRows Mapped;
    public DoubleRows Coefficients;
    public DoubleRows Rows;
    public IntRows Sets;

    /// <summary>Adds coefficient·column to so many rows.</summary>
    public int RowsToAdd;

    /// <summary>Sets the coefficient to column·rows.</summary>
    public int RowsToSum;

    /// <summary>
    /// Copies so many places of the working set to <see cref="Mapped"/>, with the own column's position in the matrix.
    /// </summary>
    public int PlacesToMap;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Fits.Fits, item);
        int own = team.Get(Own, fit);
        int last = Matrix.ColumnCount;
        Doubles column = Matrix.Columns[own];
        Doubles rows = Rows[fit];
        V coefficient = team.Get(Coefficients[fit], last);
        V sum = 0;
        for (int i = team.Member; i < RowsToAdd; i += team.Lanes)
            team.Store(rows, i, V.MultiplyAdd(team.Load(column, i), coefficient, team.Load(rows, i)));
        for (int i = team.Member; i < RowsToSum; i += team.Lanes)
            sum = V.MultiplyAdd(team.Load(column, i), team.Load(rows, i), sum);
        for (int place = team.Member; place < PlacesToMap; place += team.Members)
        {
            int parameter = team.Get(Sets[fit], place);
            team.Set(Mapped[fit], place, parameter == last ? own : parameter);
        }
        double total = team.SumLanes(sum);
        if (team.Member == 0 && RowsToSum > 0)
            team.Set(Coefficients[fit], last, total);
    }
}
