namespace GpuSurv.Kernels;

/// <summary>
/// One member's copy of a part of the Hessian while it is summed: by the baselines' values, and with its transpose
/// still to be added.
/// </summary>
/// <param name="team">The member.</param>
/// <param name="cells">A square, by rows.</param>
/// <param name="size">Its side.</param>
/// <param name="places">Each coordinate's row and column.</param>
internal readonly struct HalfMatrix<T, V>(T team, Doubles cells, int size, Ints places)
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
{
    [MethodImpl(AggressiveInlining)]
    public Doubles Row(int coordinate) => cells + (long)team.Get(places, coordinate) * size;

    [MethodImpl(AggressiveInlining)]
    public void Add(Doubles row, int coordinate, double amount)
    {
        int place = team.Get(places, coordinate);
        team.Set(row, place, team.Get(row, place) + amount);
    }
}

/// <summary>Adds up copies of some arrays in a fixed order. An item is a stretch of one of them.</summary>
internal struct SumCopiesKernel : IKernel
{
    /// <summary>
    /// An item's place in the first copy, its length, the copies, their distance, and its place in the sum.
    /// </summary>
    public const int TaskSize = 5;

    public required Ints Tasks;
    public required Doubles Copies;
    public required Doubles Sums;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Ints task = Tasks + (long)item * TaskSize;
        int length = team.Get(task, 1);
        int count = team.Get(task, 2);
        var copies = new DoubleRows(Copies + team.Get(task, 0), team.Get(task, 3));
        Doubles sums = Sums + team.Get(task, 4);
        for (int cell = team.Member; cell < length; cell += team.Members)
        {
            double sum = 0;
            for (int copy = 0; copy < count; copy++)
                sum += team.Get(copies[copy], cell);
            team.Set(sums, cell, sum);
        }
    }
}
