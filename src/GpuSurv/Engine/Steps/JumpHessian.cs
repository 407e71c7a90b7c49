using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The loss's Hessian over a set of jumps, written out in one pass over the rows. The derivative v of a row's sum by
/// the jumps is a step function, with changes α at a few places. For k ≤ l, v(k)·v(l) = −Σ α(p)·α(q) over p ≤ k and q >
/// l. So each pair of places adds to one cell, and running sums over the cells give the matrix.
/// </summary>
internal sealed class JumpHessian
{
    private readonly StepBatch batch;

    // Long enough for any stratum.
    private readonly double[] risks;
    private readonly double[][] curvatures = new double[StepState.Mixed + 1][];

    // Those of the present row, in order of place. The array grows as needed.
    private Change[] changes = new Change[8];
    private int changeCount;

    public JumpHessian(StepBatch batch)
    {
        this.batch = batch;
        risks = new double[batch.Problem.ByStratum.Max(rows => rows.SegmentCount)];
        int mostRows = batch.Problem.ByStratum.Max(rows => rows.Count);
        for (int kind = 0; kind < curvatures.Length; kind++)
            curvatures[kind] = new double[mostRows];
    }

    /// <summary>Fills the upper triangle, at a baseline's last scoring.</summary>
    /// <param name="baseline">Whose rows.</param>
    /// <param name="ranks">For each node, how many jumps of the set lie at it or before.</param>
    /// <param name="matrix">Zero on entry.</param>
    public void Fill(int baseline, int[] ranks, UpperTriangle matrix)
    {
        StratumRows rows = batch.RowsOf(baseline);
        StepState state = batch.StateOf(baseline);
        batch.Workspace.Download(state.Risk, risks.AsSpan(0, rows.SegmentCount));
        for (int kind = 0; kind < curvatures.Length; kind++)
            batch.Workspace.Download(state.Curvatures[kind], curvatures[kind].AsSpan(0, rows.Count));
        AddRows(rows, ranks, matrix);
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
    private void AddRows(StratumRows rows, int[] ranks, UpperTriangle matrix)
    {
        int[] firsts = rows.FirstSegments;
        int[][] nodes = rows.SegmentNodes;
        for (int row = 0; row < rows.Count; row++)
        {
            int first = firsts.Length == 0 ? row : firsts[row];
            int end = firsts.Length == 0 ? row + 1 : firsts[row + 1];
            double survived = curvatures[StepRows.Survived][row];
            double within = curvatures[StepRows.Event][row];
            double mixed = curvatures[StepState.Mixed][row];
            if (survived != 0 || mixed != 0)
                NoteStretch(nodes, StepRows.Start, first, end, ranks, second: false);
            if (within != 0 || mixed != 0)
                NoteStretch(nodes, StepRows.Left, first, end, ranks, second: true);
            AddPairs(matrix, survived, mixed, within);
            if (rows.Condition == StepCondition.None || curvatures[StepRows.Condition][row] == 0)
                continue;
            NoteStretch(nodes, StepRows.ConditionFrom, first, end, ranks, second: false);
            AddPairs(matrix, curvatures[StepRows.Condition][row], 0, 0);
        }
    }

    /// <summary>
    /// Notes where the derivative of a row's sum changes, over the stretch from one kind of node to the next.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void NoteStretch(int[][] nodes, int kind, int first, int end, int[] ranks, bool second)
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
