using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Rows placed on the jumps of a step function, on the host and on the back end. Each stratum has a step function of
/// its own, and these follow one another along the nodes.
/// </summary>
internal sealed class StepProblem
{
    /// <param name="workspace">Holds the back end's copy.</param>
    /// <param name="data">The rows' times.</param>
    /// <param name="rows">Those to use, as positions in the data.</param>
    /// <param name="transform">G. Right truncation needs the identity.</param>
    /// <param name="strata">For each row used, its stratum, counted from 0; null for one stratum.</param>
    /// <param name="segments">The rows' parts, in order of row; null if covariates never change.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StepProblem(
        Workspace workspace,
        IntervalData data,
        int[] rows,
        Transform transform,
        int[]? strata = null,
        Segment[]? segments = null
    )
    {
        Transform = transform;
        Count = rows.Length;
        Strata = strata ?? new int[rows.Length];
        HasWindows = Array.Exists(rows, i => double.IsFinite(data.Cutoff[i]));
        bool hasLateEntry = Array.Exists(rows, i => data.Entry[i] > 0);
        bool conditionsOnEntry = hasLateEntry && !transform.IsIdentity;
        MayBeSingular = hasLateEntry || segments is not null;
        Grids = new JumpGrid[strata is null ? 1 : strata.Max() + 1];
        Offsets = new int[Grids.Length + 1];
        for (int s = 0; s < Grids.Length; s++)
        {
            int[] members = strata is null ? rows : Members(rows, strata, s);
            Grids[s] = segments is null
                ? JumpGrid.Innermost(data, members, conditionsOnEntry)
                : JumpGrid.AllTimes(data, members);
            Offsets[s + 1] = Offsets[s] + Grids[s].Count;
        }

        Nodes = new int[HasWindows || conditionsOnEntry ? 5 : 3][];
        for (int which = 0; which < Nodes.Length; which++)
            Nodes[which] = new int[Count];
        for (int row = 0; row < Count; row++)
        {
            int i = rows[row];
            int entry = Node(row, data.Entry[i]);
            int left = Node(row, data.Left[i]) - (data.Left[i] == data.Right[i] ? 1 : 0);
            Nodes[StepRows.Start][row] = conditionsOnEntry ? Offsets[Strata[row]] : entry;
            Nodes[StepRows.Left][row] = left;
            Nodes[StepRows.Right][row] = double.IsFinite(data.Right[i]) ? Node(row, data.Right[i]) : left;
            if (Nodes.Length == 3)
                continue;
            Nodes[StepRows.ConditionFrom][row] = Nodes[StepRows.Start][row];
            Nodes[StepRows.ConditionTo][row] = double.IsFinite(data.Cutoff[i]) ? Node(row, data.Cutoff[i]) : entry;
        }

        SegmentNodes = segments is null ? Nodes : Clip(segments);
        FirstSegments = new int[segments is null ? 0 : Doubles.Pad(Count) + 1];
        foreach (Segment segment in segments ?? [])
            FirstSegments[segment.Row + 1]++;
        for (int row = 1; row < FirstSegments.Length; row++)
            FirstSegments[row] += FirstSegments[row - 1];
        Device = Upload(workspace, segments);
    }

    public Transform Transform { get; }

    public int Count { get; }

    public int[] Strata { get; }

    public JumpGrid[] Grids { get; }

    /// <summary>The node before each stratum's first jump, and then the last node.</summary>
    public int[] Offsets { get; }

    public int NodeCount => Offsets[^1] + 1;

    public bool HasWindows { get; }

    /// <summary>Whether there can be more jumps than the events tell apart.</summary>
    public bool MayBeSingular { get; }

    /// <summary>As <see cref="StepRows.Nodes"/>, for whole rows.</summary>
    public int[][] Nodes { get; }

    /// <summary>As <see cref="StepRows.Nodes"/>.</summary>
    public int[][] SegmentNodes { get; }

    /// <summary>Each row's first segment, and then their number; empty if each row is one segment.</summary>
    public int[] FirstSegments { get; }

    public StepRows Device { get; }

    public long BytesPerFit =>
        sizeof(double)
        * (
            (StepState.NodeArrays + 1L) * NodeCount
            + (long)StepState.RowArrays * Device.RowCount
            + (StepState.SegmentArrays + 2L + Nodes.Length) * Device.SegmentCount
            + Device.EndCount
        );

    public bool HasEvent(int row) => Nodes[StepRows.Left][row] < Nodes[StepRows.Right][row];

    private static int[] Members(int[] rows, int[] strata, int stratum) =>
        [.. rows.Where((_, row) => strata[row] == stratum)];

    private int Node(int row, double time) => Offsets[Strata[row]] + Grids[Strata[row]].Node(time);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[][] Clip(Segment[] segments)
    {
        int[][] clipped = Array.ConvertAll(Nodes, _ => new int[segments.Length]);
        for (int s = 0, to = 0; s < segments.Length; s++)
        {
            // A row's segments follow one another without a gap.
            int row = segments[s].Row;
            int from = s > 0 && segments[s - 1].Row == row ? to : Node(row, segments[s].From);
            to = Node(row, segments[s].To);
            for (int which = 0; which < clipped.Length; which++)
                clipped[which][s] = Math.Clamp(Nodes[which][row], from, to);
        }

        return clipped;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private StepRows Upload(Workspace workspace, Segment[]? segments)
    {
        int[][] nodes = SegmentNodes;
        int count = nodes[0].Length;
        int padded = Doubles.Pad(count);
        IntRows table = workspace.NewIntRows(nodes.Length, count);

        bool startsLate = nodes[StepRows.Start].AsSpan().ContainsAnyExcept(0);
        bool Holds(int from, int s) => nodes[from][s] < nodes[from + 1][s];
        double[] empty = new double[startsLate ? padded : 0];
        for (int s = 0; s < (startsLate ? count : 0); s++)
        {
            empty[s] =
                !Holds(StepRows.Start, s) ? StepRows.Survived
                : !Holds(StepRows.Left, s) ? StepRows.Event
                : -1;
        }

        // Ends at node 0 multiply nothing, and those of stretches that hold no jump cancel. A row with no event has no
        // value at its right end.
        bool Counts(int which, int s) =>
            nodes[which][s] > 0
            && which switch
            {
                StepRows.Start => Holds(StepRows.Start, s),
                StepRows.Left => Holds(StepRows.Start, s) || Holds(StepRows.Left, s),
                StepRows.Right => Holds(StepRows.Left, s) || (!startsLate && HasEvent(segments?[s].Row ?? s)),
                _ => Holds(StepRows.ConditionFrom, s),
            };
        int[] from = new int[NodeCount + 1];
        for (int which = 0; which < nodes.Length; which++)
        {
            workspace.Upload(table[which], nodes[which]);
            for (int s = 0; s < count; s++)
                from[nodes[which][s]] += Counts(which, s) ? 1 : 0;
        }

        for (int k = NodeCount - 1; k >= 0; k--)
            from[k] += from[k + 1];
        int[] order = new int[from[0]];
        int[] next = from[1..];
        for (int which = 0; which < nodes.Length; which++)
        {
            for (int s = 0; s < count; s++)
            {
                if (Counts(which, s))
                    order[next[nodes[which][s]]++] = checked(which * padded + s);
            }
        }

        return new StepRows
        {
            Family = Transform.Family,
            RowCount = Doubles.Pad(Count),
            SegmentCount = padded,
            NodeCount = NodeCount,
            Stretches = (nodes.Length + 1) / 2,
            HasWindows = HasWindows ? 1 : 0,
            StartsLate = startsLate ? 1 : 0,
            EmptyStretch = workspace.Copy(empty),
            HasHistory = segments is null ? 0 : 1,
            Nodes = table,
            RowOfSegment = workspace.Copy(Array.ConvertAll(segments ?? [], segment => segment.Row)),
            FirstSegment = workspace.Copy(FirstSegments),
            EndOrder = workspace.Copy(order),
            EndsFrom = workspace.Copy(from),
            EndCount = order.Length,
        };
    }
}
