using System.Runtime.CompilerServices;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The rows of one stratum, placed on the jumps of its step function. Rows, segments and nodes are numbered within it.
/// </summary>
internal sealed class StratumRows
{
    /// <param name="data">The rows' times.</param>
    /// <param name="rows">Those of this stratum, as positions in the data.</param>
    /// <param name="segments">Their parts, in order of row; null if covariates never change.</param>
    /// <param name="condition">What the likelihood of every row is conditional on.</param>
    public StratumRows(IntervalData data, int[] rows, Segment[]? segments, StepCondition condition)
    {
        Count = rows.Length;
        Condition = condition;
        Grid = segments is null
            ? JumpGrid.Innermost(data, rows, fromZero: condition == StepCondition.Entry)
            : JumpGrid.AllTimes(data, rows);
        Nodes = PlaceRows(data, rows);
        SegmentNodes = segments is null ? Nodes : Clip(segments);
        RowOfSegment = Array.ConvertAll(segments ?? [], segment => segment.Row);
        FirstSegments = new int[segments is null ? 0 : Doubles.Pad(Count) + 1];
        foreach (int row in RowOfSegment)
            FirstSegments[row + 1]++;
        for (int row = 1; row < FirstSegments.Length; row++)
            FirstSegments[row] += FirstSegments[row - 1];
    }

    /// <summary>Each row's position among those of all strata.</summary>
    public required int[] Positions { get; init; }

    /// <summary>Each segment's position among those of all strata: its row in the design.</summary>
    public required int[] DesignRows { get; init; }

    /// <summary>How many jumps the strata before this one have.</summary>
    public required int EarlierJumps { get; init; }

    public int Count { get; }

    public StepCondition Condition { get; }

    public JumpGrid Grid { get; }

    public int NodeCount => Grid.Count + 1;

    public int SegmentCount => SegmentNodes[0].Length;

    /// <summary>As <see cref="StepRows.Nodes"/>, for whole rows.</summary>
    public int[][] Nodes { get; }

    /// <summary>As <see cref="StepRows.Nodes"/>.</summary>
    public int[][] SegmentNodes { get; }

    /// <summary>Empty if each row is one segment, as is <see cref="FirstSegments"/>.</summary>
    public int[] RowOfSegment { get; }

    /// <summary>As <see cref="StepRows.FirstSegment"/>.</summary>
    public int[] FirstSegments { get; }

    /// <summary>Whether a segment has a jump between one kind of node and the next.</summary>
    public bool HoldsJump(int from, int segment) => SegmentNodes[from][segment] < SegmentNodes[from + 1][segment];

    /// <summary>Whether a segment's row has its event at some jump.</summary>
    public bool HasEvent(int segment)
    {
        int row = RowOfSegment.Length == 0 ? segment : RowOfSegment[segment];
        return Nodes[StepRows.Left][row] < Nodes[StepRows.Right][row];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[][] PlaceRows(IntervalData data, int[] rows)
    {
        int[][] nodes = new int[1 + (Condition == StepCondition.None ? StepRows.Right : StepRows.ConditionTo)][];
        for (int kind = 0; kind < nodes.Length; kind++)
            nodes[kind] = new int[Count];
        for (int row = 0; row < Count; row++)
        {
            int i = rows[row];
            int entry = Grid.Node(data.Entry[i]);
            bool isExact = data.Left[i] == data.Right[i];
            int left = Grid.Node(data.Left[i]) - (isExact ? 1 : 0);
            nodes[StepRows.Start][row] = Condition == StepCondition.Entry ? 0 : entry;
            nodes[StepRows.Left][row] = left;
            nodes[StepRows.Right][row] = double.IsFinite(data.Right[i]) ? Grid.Node(data.Right[i]) : left;
            if (Condition == StepCondition.None)
                continue;
            nodes[StepRows.ConditionFrom][row] = nodes[StepRows.Start][row];
            nodes[StepRows.ConditionTo][row] = double.IsFinite(data.Cutoff[i]) ? Grid.Node(data.Cutoff[i]) : entry;
        }

        return nodes;
    }

    /// <summary>Each segment has the part of its row's stretches that falls within it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[][] Clip(Segment[] segments)
    {
        int[][] clipped = Array.ConvertAll(Nodes, _ => new int[segments.Length]);
        int to = 0;
        for (int s = 0; s < segments.Length; s++)
        {
            // A row's segments follow one another without a gap.
            int row = segments[s].Row;
            int from = s > 0 && segments[s - 1].Row == row ? to : Grid.Node(segments[s].From);
            to = Grid.Node(segments[s].To);
            for (int kind = 0; kind < clipped.Length; kind++)
                clipped[kind][s] = Math.Clamp(Nodes[kind][row], from, to);
        }

        return clipped;
    }
}

/// <summary>The term that truncation adds to a row's likelihood.</summary>
internal enum StepCondition
{
    /// <summary>None. Under proportional hazards late entry needs none, since the sums can start there.</summary>
    None,

    /// <summary>Survival to entry.</summary>
    Entry,

    /// <summary>An event between entry and the time of right truncation.</summary>
    Window,
}
