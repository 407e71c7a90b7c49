using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The loss's Hessian over a set of jumps, written out in one pass over the rows. The derivative v of a row's sum by
/// the jumps is a step function, with changes α at a few places. For k ≤ l, v(k)·v(l) = −Σ α(p)·α(q) over p ≤ k and q >
/// l. So each pair of places adds to one cell, and running sums over the cells give the matrix.
/// </summary>
internal sealed class JumpHessian(Workspace workspace, StepProblem problem, StepState state)
{
    private const int Mixed = 3;

    private readonly double[] risks = new double[problem.SegmentNodes[0].Length];
    private readonly double[][] curvatures = [.. Enumerable.Range(0, Mixed + 1).Select(_ => new double[problem.Count])];
    private Change[] changes = new Change[8];
    private int changeCount;

    /// <summary>Fills the upper triangle, at the fit's last scoring.</summary>
    /// <param name="fit">Whose rows.</param>
    /// <param name="ranks">For each node, how many jumps of the set lie at it or before.</param>
    /// <param name="matrix">Zero on entry.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(int fit, int[] ranks, UpperTriangle matrix)
    {
        workspace.Download(state.Risk(fit), risks);
        for (int which = 0; which < curvatures.Length; which++)
            workspace.Download(state.Curvatures(fit)[which], curvatures[which]);
        int[] firsts = problem.FirstSegments;
        for (int row = 0; row < problem.Count; row++)
        {
            (int first, int end) = firsts.Length == 0 ? (row, row + 1) : (firsts[row], firsts[row + 1]);
            double survived = curvatures[StepRows.Survived][row];
            double within = curvatures[StepRows.Event][row];
            double mixed = curvatures[Mixed][row];
            if (survived != 0 || mixed != 0)
                Trace(StepRows.Start, first, end, ranks, second: false);
            if (within != 0 || mixed != 0)
                Trace(StepRows.Left, first, end, ranks, second: true);
            AddPairs(matrix, survived, mixed, within);
            if (problem.Nodes.Length <= StepRows.ConditionFrom || curvatures[StepRows.Condition][row] == 0)
                continue;
            Trace(StepRows.ConditionFrom, first, end, ranks, second: false);
            AddPairs(matrix, curvatures[StepRows.Condition][row], 0, 0);
        }

        for (int k = 0; k < matrix.Size; k++)
        {
            Span<double> cells = matrix.From(k, k);
            for (int l = cells.Length - 2; l >= 0; l--)
                cells[l] += cells[l + 1];
            if (k > 0)
                UpperTriangle.AddMultiple(cells, 1, matrix.From(k - 1, k));
        }
    }

    /// <summary>
    /// Notes where the derivative of a row's sum changes, over the stretch from one kind of node to the next.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Trace(int kind, int first, int end, int[] ranks, bool second)
    {
        int[] froms = problem.SegmentNodes[kind];
        int[] tos = problem.SegmentNodes[kind + 1];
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
        (second ? ref change.Second : ref change.First) += by;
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
