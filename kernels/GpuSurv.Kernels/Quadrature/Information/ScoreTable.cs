namespace GpuSurv.Kernels;

/// <summary>
/// The conditional scores of one block or cluster at its nodes, with a row only for the coordinates that it touches.
/// One member has it to itself.
/// </summary>
/// <param name="team">The member.</param>
/// <param name="values">The rows.</param>
/// <param name="index">
/// The count of rows; by coordinate, one more than its row or else 0; by row, its coordinate.
/// </param>
/// <param name="coordinates">How many there are in all.</param>
/// <param name="width">Padded.</param>
internal readonly struct ScoreTable<T, V>(T team, Doubles values, Ints index, int coordinates, int width)
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
{
    public int Count => team.Get(index, 0);

    [MethodImpl(AggressiveInlining)]
    public int CoordinateAt(int place) => team.Get(index, 1 + coordinates + place);

    [MethodImpl(AggressiveInlining)]
    public Reals RowAt(int place) => new(values + (long)place * width);

    /// <summary>A coordinate's row, which starts as zeros.</summary>
    [MethodImpl(AggressiveInlining)]
    public Reals Row(int coordinate)
    {
        int place = team.Get(index, 1 + coordinate) - 1;
        if (place < 0)
        {
            place = Count;
            new OwnRows<T, V>(team, width).Clear(RowAt(place));
            team.Set(index, 0, place + 1);
            team.Set(index, 1 + coordinate, place + 1);
            team.Set(index, 1 + coordinates + place, coordinate);
        }

        return RowAt(place);
    }

    /// <summary>Adds Σ weight·row·row' to a matrix that will have its transpose added.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void AddProductsTo(HalfMatrix<T, V> matrix, Reals weights, Reals scratch)
    {
        var rows = new OwnRows<T, V>(team, width);
        int count = Count;
        for (int a = 0; a < count; a++)
        {
            rows.Multiply(scratch, weights, RowAt(a));
            Doubles target = matrix.Row(CoordinateAt(a));
            for (int b = 0; b < a; b++)
                matrix.Add(target, CoordinateAt(b), rows.Dot(scratch, RowAt(b)));
            matrix.Add(target, CoordinateAt(a), rows.Dot(scratch, RowAt(a)) / 2);
        }
    }

    /// <summary>
    /// Writes the count and the coordinates; and for each node, a padded row of the scores times the root of its
    /// weight.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public void Export(Reals weights, int nodes, Ints list, Doubles byNode)
    {
        int count = Count;
        int padded = Doubles.Pad(count);
        team.Set(list, 0, count);
        for (int place = 0; place < count; place++)
            team.Set(list, 1 + place, CoordinateAt(place));
        for (int node = 0; node < nodes; node++)
        {
            double root = Math.Sqrt(team.Get<One>(weights, node).Value);
            Doubles target = byNode + (long)node * padded;
            for (int place = 0; place < count; place++)
                team.Set(target, place, root * team.Get<One>(RowAt(place), node).Value);
            for (int place = count; place < padded; place++)
                team.Set(target, place, 0.0);
        }
    }

    [MethodImpl(AggressiveInlining)]
    public void Clear()
    {
        int count = Count;
        for (int place = 0; place < count; place++)
            team.Set(index, 1 + CoordinateAt(place), 0);
        team.Set(index, 0, 0);
    }
}
