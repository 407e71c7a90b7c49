using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The conditional scores of one block or cluster at its nodes, with a row only for the coordinates that it touches.
/// </summary>
internal sealed unsafe class ScoreTable(int coordinates, int width)
{
    // Enough for most blocks. The table doubles when it is full.
    private const int FirstRows = 16;
    private const int Untouched = -1;

    private readonly int[] places = [.. Enumerable.Repeat(Untouched, coordinates)];
    private readonly int[] touched = new int[coordinates];
    private readonly NodeRows rows = new(width);
    private readonly double[] weighted = GC.AllocateArray<double>(width, pinned: true);
    private double[] values = GC.AllocateArray<double>(FirstRows * width, pinned: true);

    public int Count { get; private set; }

    public int CoordinateAt(int place) => touched[place];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* RowAt(int place) => (double*)Unsafe.AsPointer(ref values[place * width]);

    /// <summary>
    /// A coordinate's row, which starts as zeros. The address holds until another coordinate is touched.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Row(int coordinate) =>
        RowAt(places[coordinate] != Untouched ? places[coordinate] : Touch(coordinate));

    /// <summary>
    /// Adds Σ weight·row·row' to a part's matrix, which will have its transpose added, and empties the table.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void MoveProductsTo(HalfMatrix matrix, double* weights)
    {
        double* scratch = (double*)Unsafe.AsPointer(ref weighted[0]);
        for (int a = 0; a < Count; a++)
        {
            double* row = RowAt(a);
            rows.Multiply(scratch, weights, row);
            Span<double> target = matrix.Row(touched[a]);
            for (int b = 0; b < a; b++)
                target[matrix.Places[touched[b]]] += rows.Dot(scratch, RowAt(b));
            target[matrix.Places[touched[a]]] += rows.Dot(scratch, row) / 2;
        }

        Clear();
    }

    public void Clear()
    {
        foreach (int coordinate in touched.AsSpan(0, Count))
            places[coordinate] = Untouched;
        Count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Touch(int coordinate)
    {
        if (Count * width == values.Length)
        {
            double[] larger = GC.AllocateArray<double>(2 * values.Length, pinned: true);
            values.CopyTo(larger, 0);
            values = larger;
        }

        rows.Clear(RowAt(Count));
        touched[Count] = coordinate;
        places[coordinate] = Count;
        Count++;
        return places[coordinate];
    }
}
