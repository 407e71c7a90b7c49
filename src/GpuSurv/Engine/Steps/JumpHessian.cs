using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The loss's Hessian over a set of jumps, written out in one pass over the rows. The derivative v of a row's sum by
/// the jumps is a step function, with changes α at a few places. For k ≤ l, v(k)·v(l) = −Σ α(p)·α(q) over p ≤ k and q >
/// l. So each pair of places adds to one cell, and running sums over the cells give the matrix.
/// </summary>
internal sealed class JumpHessian
{
    // Those of the present row, in order of place. The array grows as needed.
    private Change[] changes = new Change[8];
    private int changeCount;

    /// <summary>Adds a baseline's risks and curvatures to a parcel, and returns the first entry.</summary>
    public static int Request(StratumRows rows, in StepState state, Parcel parcel)
    {
        int first = parcel.Add(state.Risk, rows.SegmentCount);
        for (int kind = 0; kind <= StepState.Mixed; kind++)
        {
            bool isAbsent = kind == StepRows.Condition && rows.Condition == StepCondition.None;
            parcel.Add(state.Curvatures[kind], isAbsent ? 0 : rows.Count);
        }

        return first;
    }

    /// <summary>Fills the upper triangle, at a baseline's last scoring.</summary>
    /// <param name="rows">The baseline's.</param>
    /// <param name="parcel">Has fetched what <see cref="Request"/> asked for.</param>
    /// <param name="firstEntry">Where.</param>
    /// <param name="ranks">For each node, how many jumps of the set lie at it or before.</param>
    /// <param name="matrix">Zero on entry.</param>
    public void Fill(StratumRows rows, Parcel parcel, int firstEntry, int[] ranks, UpperTriangle matrix)
    {
        AddRows(rows, parcel, firstEntry, ranks, matrix);
        Cumulate(matrix);
    }

    /// <summary>Each cell becomes the sum of those that are above it and to its right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Cumulate(UpperTriangle matrix)
    {
        for (int k = 0; k < matrix.Size; k++)
        {
            Span<double> cells = matrix.From(k, k);
            for (int l = cells.Length - 2; l >= 0; l--)
                cells[l] += cells[l + 1];
            if (k > 0)
                UpperTriangle.AddMultiple(cells, 1, matrix.From(k - 1, k));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddRows(StratumRows rows, Parcel parcel, int firstEntry, int[] ranks, UpperTriangle matrix)
    {
        ReadOnlySpan<double> risks = parcel.DoublesOf(firstEntry);
        ReadOnlySpan<double> bySurvived = parcel.DoublesOf(firstEntry + 1 + StepRows.Survived);
        ReadOnlySpan<double> byEvent = parcel.DoublesOf(firstEntry + 1 + StepRows.Event);
        ReadOnlySpan<double> byCondition = parcel.DoublesOf(firstEntry + 1 + StepRows.Condition);
        ReadOnlySpan<double> byBoth = parcel.DoublesOf(firstEntry + 1 + StepState.Mixed);
        int[] firsts = rows.FirstSegments;
        int[][] nodes = rows.SegmentNodes;
        for (int row = 0; row < rows.Count; row++)
        {
            int first = firsts.Length == 0 ? row : firsts[row];
            int end = firsts.Length == 0 ? row + 1 : firsts[row + 1];
            double survived = bySurvived[row];
            double within = byEvent[row];
            double mixed = byBoth[row];
            if (survived != 0 || mixed != 0)
                NoteStretch(nodes, StepRows.Start, first, end, ranks, risks, second: false);
            if (within != 0 || mixed != 0)
                NoteStretch(nodes, StepRows.Left, first, end, ranks, risks, second: true);
            AddPairs(matrix, survived, mixed, within);
            if (rows.Condition == StepCondition.None || byCondition[row] == 0)
                continue;
            NoteStretch(nodes, StepRows.ConditionFrom, first, end, ranks, risks, second: false);
            AddPairs(matrix, byCondition[row], 0, 0);
        }
    }

    /// <summary>
    /// Notes where the derivative of a row's sum changes, over the stretch from one kind of node to the next.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void NoteStretch(
        int[][] nodes,
        int kind,
        int first,
        int end,
        int[] ranks,
        ReadOnlySpan<double> risks,
        bool second
    )
    {
        int[] froms = nodes[kind];
        int[] tos = nodes[kind + 1];
        for (int segment = first; segment < end; segment++)
        {
            if (froms[segment] == tos[segment])
                continue;
            int from = ranks[froms[segment]];
            int to = ranks[tos[segment]];
            if (from == to)
                continue;
            Note(from, risks[segment], second);
            Note(to, -risks[segment], second);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Note(int place, double by, bool second)
    {
        if (changeCount == changes.Length)
            Array.Resize(ref changes, 2 * changeCount);
        if (changeCount == 0 || changes[changeCount - 1].Place != place)
            changes[changeCount++] = new() { Place = place };
        ref Change change = ref changes[changeCount - 1];
        if (second)
            change.Second += by;
        else
            change.First += by;
    }

    /// <summary>
    /// Adds the noted changes' pairs, given the second derivatives by the two sums, and forgets them.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddPairs(UpperTriangle matrix, double byFirst, double mixed, double bySecond)
    {
        for (int p = 0; p < changeCount - 1; p++)
        {
            Change early = changes[p];
            double first = byFirst * early.First + mixed * early.Second;
            double second = mixed * early.First + bySecond * early.Second;
            for (int q = p + 1; q < changeCount; q++)
                matrix[early.Place, changes[q].Place - 1] -= first * changes[q].First + second * changes[q].Second;
        }

        changeCount = 0;
    }

    /// <summary>How the derivatives of two sums change at a place in the set.</summary>
    private struct Change
    {
        public int Place;
        public double First;
        public double Second;
    }
}
