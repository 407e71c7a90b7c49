using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>The back end's copy of the strata's rows, laid one after another.</summary>
internal sealed class StepTables
{
    private readonly StratumRows[] strata;
    private readonly bool startsLate;

    public StepTables(Workspace workspace, StratumRows[] strata, Transform transform)
    {
        this.strata = strata;
        startsLate = strata.Any(stratum => stratum.SegmentNodes[StepRows.Start].AsSpan().ContainsAnyExcept(0));
        EndsPerSegment = strata[0].Nodes.Length;
        (int[] Order, int[] From)[] ends = Array.ConvertAll(strata, SortEnds);
        Places = new StratumPlace[strata.Length];
        StratumPlace end = default;
        for (int s = 0; s < strata.Length; s++)
        {
            Places[s] = WithCounts(end, strata[s], ends[s].Order.Length);
            end = After(Places[s]);
        }

        bool hasHistory = strata[0].RowOfSegment.Length > 0;
        int segments = end.FirstSegment;
        IntRows nodes = workspace.NewIntRows(EndsPerSegment, segments);
        for (int kind = 0; kind < EndsPerSegment; kind++)
            workspace.Upload(nodes[kind], BySegment(segments, stratum => stratum.SegmentNodes[kind]));
        int[] firstSegments = hasHistory
            ? Join(end.FirstRow + strata.Length, s => strata[s].FirstSegments, place => place.FirstRow + place.Stratum)
            : [];
        PlaceTable = workspace.Copy([.. Places.SelectMany(place => place.Entry())]);
        Rows = new StepRows
        {
            Family = transform.Family,
            RowCount = end.FirstRow,
            SegmentCount = segments,
            NodeCount = end.FirstNode,
            EndCount = end.FirstEnd,
            Stretches = (EndsPerSegment + 1) / 2,
            HasWindows = strata[0].Condition == StepCondition.Window ? 1 : 0,
            StartsLate = startsLate ? 1 : 0,
            EmptyStretch = workspace.Copy(startsLate ? BySegment(segments, EmptyStretches) : []),
            HasHistory = hasHistory ? 1 : 0,
            Nodes = nodes,
            RowOfSegment = workspace.Copy(hasHistory ? BySegment(segments, stratum => stratum.RowOfSegment) : []),
            FirstSegment = workspace.Copy(firstSegments),
            EndOrder = workspace.Copy(Join(end.FirstEnd, s => ends[s].Order, place => place.FirstEnd)),
            EndsFrom = workspace.Copy(Join(end.FirstNode, s => ends[s].From, place => place.FirstNode)),
            DesignRows = workspace.Copy(IsReordered ? BySegment(segments, stratum => stratum.DesignRows) : []),
            ReorderedCount = 0,
        };
    }

    /// <summary>Its counts are the lengths of the arrays over all strata, with their padding.</summary>
    public StepRows Rows { get; }

    public StratumPlace[] Places { get; }

    /// <summary>As <see cref="StepArrays.Places"/>.</summary>
    public Ints PlaceTable { get; }

    /// <summary>3, or 5 with a condition.</summary>
    public int EndsPerSegment { get; }

    private bool IsReordered => strata.Length > 1;

    /// <summary>Lays each stratum's values by node one after another, as the back end has them.</summary>
    public double[] JoinByNode(Func<int, double[]> ofStratum) =>
        Join(Rows.NodeCount, ofStratum, place => place.FirstNode);

    /// <summary>The same for values by row.</summary>
    public double[] JoinByRow(Func<int, double[]> ofStratum) => Join(Rows.RowCount, ofStratum, place => place.FirstRow);

    /// <summary>The set and the risk-set sums each have one entry more than there are nodes and ends.</summary>
    private static StratumPlace After(in StratumPlace place) =>
        new()
        {
            Stratum = place.Stratum + 1,
            FirstRow = place.FirstRow + place.RowCount,
            FirstSegment = place.FirstSegment + place.SegmentCount,
            FirstNode = place.FirstNode + Doubles.Pad(place.NodeCount + 1),
            FirstEnd = checked(place.FirstEnd + place.EndCount + 1),
        };

    /// <summary>As <see cref="StepRows.EmptyStretch"/>.</summary>
    private static double[] EmptyStretches(StratumRows stratum)
    {
        double[] empty = new double[stratum.SegmentCount];
        for (int s = 0; s < empty.Length; s++)
        {
            if (!stratum.HoldsJump(StepRows.Start, s))
                empty[s] = StepRows.Survived;
            else
                empty[s] = stratum.HoldsJump(StepRows.Left, s) ? -1 : StepRows.Event;
        }

        return empty;
    }

    private StratumPlace WithCounts(in StratumPlace start, StratumRows stratum, int endCount) =>
        start with
        {
            RowCount = Doubles.Pad(stratum.Count),
            SegmentCount = Doubles.Pad(stratum.SegmentCount),
            NodeCount = stratum.NodeCount,
            EndCount = endCount,
            ReorderedCount = IsReordered ? stratum.SegmentCount : 0,
        };

    private T[] BySegment<T>(int length, Func<StratumRows, T[]> part) =>
        Join(length, s => part(strata[s]), place => place.FirstSegment);

    private T[] Join<T>(int length, Func<int, T[]> part, Func<StratumPlace, int> start)
    {
        if (strata.Length == 1)
            return part(0);
        var joined = new T[length];
        foreach (StratumPlace place in Places)
            part(place.Stratum).CopyTo(joined, start(place));
        return joined;
    }

    /// <summary>A counting sort gives <see cref="StepRows.EndOrder"/> and <see cref="StepRows.EndsFrom"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int[] Order, int[] From) SortEnds(StratumRows stratum)
    {
        int[][] nodes = stratum.SegmentNodes;
        int count = stratum.SegmentCount;
        int[] from = new int[stratum.NodeCount + 1];
        for (int kind = 0; kind < nodes.Length; kind++)
        {
            for (int s = 0; s < count; s++)
                from[nodes[kind][s]] += EndCounts(stratum, kind, s) ? 1 : 0;
        }

        for (int k = stratum.NodeCount - 1; k >= 0; k--)
            from[k] += from[k + 1];
        int[] order = new int[from[0]];
        int[] next = from[1..];
        for (int kind = 0; kind < nodes.Length; kind++)
        {
            for (int s = 0; s < count; s++)
            {
                if (EndCounts(stratum, kind, s))
                    order[next[nodes[kind][s]]++] = checked(kind * Doubles.Pad(count) + s);
            }
        }

        return (order, from);
    }

    /// <summary>
    /// Ends at node 0 multiply nothing, and those of stretches that hold no jump cancel. A row with no event has no
    /// value at its right end.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool EndCounts(StratumRows stratum, int kind, int segment)
    {
        if (stratum.SegmentNodes[kind][segment] == 0)
            return false;
        return kind switch
        {
            StepRows.Start => stratum.HoldsJump(StepRows.Start, segment),
            StepRows.Left => stratum.HoldsJump(StepRows.Start, segment) || stratum.HoldsJump(StepRows.Left, segment),
            StepRows.Right => stratum.HoldsJump(StepRows.Left, segment) || (!startsLate && stratum.HasEvent(segment)),
            _ => stratum.HoldsJump(StepRows.ConditionFrom, segment),
        };
    }
}
