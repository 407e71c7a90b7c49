using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Rows placed on the jumps of a step function, on the host and on the back end. Each stratum has a step function of its
/// own, and these follow one another along the nodes.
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
    public StepProblem(Workspace workspace, IntervalData data, int[] rows, Transform transform, int[]? strata = null, Segment[]? segments = null)
    {
        (Transform, Count, Strata) = (transform, rows.Length, strata ?? new int[rows.Length]);
        HasWindows = Array.Exists(rows, i => double.IsFinite(data.Cutoff[i]));
        bool hasLateEntry = Array.Exists(rows, i => data.Entry[i] > 0), conditionsOnEntry = hasLateEntry && !transform.IsIdentity;
        MayBeSingular = hasLateEntry || segments is not null;
        Grids = new JumpGrid[strata is null ? 1 : strata.Max() + 1];
        Offsets = new int[Grids.Length + 1];
        for (int s = 0; s < Grids.Length; s++)
        {
            int[] members = strata is null ? rows : Members(rows, strata, s);
            Grids[s] = segments is null ? JumpGrid.Innermost(data, members, conditionsOnEntry) : JumpGrid.AllTimes(data, members);
            Offsets[s + 1] = Offsets[s] + Grids[s].Count;
        }

        Nodes = new int[HasWindows || conditionsOnEntry ? 5 : 3][];
        for (int which = 0; which < Nodes.Length; which++)
            Nodes[which] = new int[Count];
        for (int row = 0; row < Count; row++)
        {
            int i = rows[row], entry = Node(row, data.Entry[i]), left = Node(row, data.Left[i]) - (data.Left[i] == data.Right[i] ? 1 : 0);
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

    public long BytesPerFit => sizeof(double) *
        ((StepState.NodeArrays + 1L) * NodeCount + (long)StepState.RowArrays * Device.RowCount + (StepState.SegmentArrays + 2L + Nodes.Length) * Device.SegmentCount + Device.EndCount);

    public bool HasEvent(int row) => Nodes[StepRows.Left][row] < Nodes[StepRows.Right][row];

    private static int[] Members(int[] rows, int[] strata, int stratum) => [.. rows.Where((_, row) => strata[row] == stratum)];

    private int Node(int row, double time) => Offsets[Strata[row]] + Grids[Strata[row]].Node(time);

    private int[][] Clip(Segment[] segments)
    {
        (int From, int To)[] limits = Array.ConvertAll(segments, segment => (Node(segment.Row, segment.From), Node(segment.Row, segment.To)));
        return Array.ConvertAll(Nodes, nodes => segments.Select((segment, s) => Math.Clamp(nodes[segment.Row], limits[s].From, limits[s].To)).ToArray());
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private StepRows Upload(Workspace workspace, Segment[]? segments)
    {
        int[][] nodes = SegmentNodes;
        int count = nodes[0].Length, padded = Doubles.Pad(count);
        IntRows table = workspace.NewIntRows(nodes.Length, count);

        // Ends at node 0 multiply nothing, and those of stretches that hold no jump cancel. A row with no event has no value at its right end.
        bool Counts(int which, int s) => nodes[which][s] > 0 && (which >= StepRows.ConditionFrom
            ? nodes[StepRows.ConditionFrom][s] < nodes[StepRows.ConditionTo][s]
            : nodes[StepRows.Start][s] < nodes[StepRows.Right][s] && (which != StepRows.Right || HasEvent(segments?[s].Row ?? s)));
        int[] from = new int[NodeCount + 1];
        for (int which = 0; which < nodes.Length; which++)
        {
            workspace.Upload(table[which], nodes[which]);
            for (int s = 0; s < count; s++)
                from[nodes[which][s]] += Counts(which, s) ? 1 : 0;
        }

        for (int k = NodeCount - 1; k >= 0; k--)
            from[k] += from[k + 1];
        int[] order = new int[from[0]], next = from[1..];
        for (int which = 0; which < nodes.Length; which++)
        {
            for (int s = 0; s < count; s++)
            {
                if (Counts(which, s))
                    order[next[nodes[which][s]]++] = checked(which * padded + s);
            }
        }

        bool startsLate = nodes[StepRows.Start].AsSpan().ContainsAnyExcept(0);
        double[] survives = new double[startsLate ? padded : 0];
        for (int s = 0; s < (startsLate ? count : 0); s++)
            survives[s] = nodes[StepRows.Start][s] < nodes[StepRows.Left][s] ? 1 : 0;
        return new StepRows
        {
            Family = Transform.Family,
            RowCount = Doubles.Pad(Count),
            SegmentCount = padded,
            NodeCount = NodeCount,
            Stretches = (nodes.Length + 1) / 2,
            HasWindows = HasWindows ? 1 : 0,
            StartsLate = startsLate ? 1 : 0,
            Survives = workspace.Copy(survives),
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
