using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// Rows placed on the jumps of a step function for each stratum, on the host and on the back end. Where an array is by
/// node over all strata, node 0 comes first, and then each stratum's jumps in turn.
/// </summary>
internal sealed class StepProblem
{
    /// <param name="workspace">Holds the back end's copy.</param>
    /// <param name="data">The rows' times.</param>
    /// <param name="rows">Those to use, as positions in the data.</param>
    /// <param name="transform">G. Right truncation needs the identity.</param>
    /// <param name="strata">For each row used, its stratum, counted from 0 with no gap; null for one stratum.</param>
    /// <param name="segments">The rows' parts, in order of row; null if covariates never change.</param>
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
        SegmentCount = segments?.Length ?? rows.Length;
        Strata = strata ?? new int[rows.Length];
        bool hasLateEntry = Array.Exists(rows, i => data.Entry[i] > 0);
        if (Array.Exists(rows, i => double.IsFinite(data.Cutoff[i])))
            Condition = StepCondition.Window;
        else if (hasLateEntry && !transform.IsIdentity)
            Condition = StepCondition.Entry;
        MayBeSingular = hasLateEntry || segments is not null;
        ByStratum = Split(data, rows, segments);
        Offsets = [.. ByStratum.Select(stratum => stratum.EarlierJumps), ByStratum.Sum(stratum => stratum.Grid.Count)];
        Tables = new StepTables(workspace, ByStratum, transform);
    }

    public Transform Transform { get; }

    /// <summary>The number of rows.</summary>
    public int Count { get; }

    /// <summary>The number of segments, which are the rows of the design.</summary>
    public int SegmentCount { get; }

    /// <summary>Each row's stratum.</summary>
    public int[] Strata { get; }

    public StratumRows[] ByStratum { get; }

    public int StratumCount => ByStratum.Length;

    /// <summary>The node before each stratum's first jump, and then the last node.</summary>
    public int[] Offsets { get; }

    public int NodeCount => Offsets[^1] + 1;

    public StepCondition Condition { get; }

    /// <summary>Whether there can be more jumps than the events tell apart.</summary>
    public bool MayBeSingular { get; }

    public StepTables Tables { get; }

    /// <summary>What <see cref="StepBatch"/> allocates, with the predictors, residuals, set and ends.</summary>
    public long BytesPerFit =>
        sizeof(double)
        * (
            (StepState.NodeArrays + 1L) * Tables.Rows.NodeCount
            + (long)StepState.RowArrays * Tables.Rows.RowCount
            + (StepState.SegmentArrays + 2L + Tables.EndsPerSegment) * Tables.Rows.SegmentCount
            + Tables.Rows.EndCount
        );

    /// <summary>Each stratum's support under some weights by row.</summary>
    public StepSupport[] Supports(double[] weights)
    {
        double[] Own(StratumRows stratum) =>
            StratumCount == 1 ? weights : Array.ConvertAll(stratum.Positions, row => weights[row]);
        return Array.ConvertAll(ByStratum, stratum => new StepSupport(stratum, Transform, Own(stratum)));
    }

    /// <summary>For each group, counted from 0, the positions that belong to it.</summary>
    private static int[][] Members(int[] groups, int groupCount)
    {
        int[] sizes = new int[groupCount];
        foreach (int group in groups)
            sizes[group]++;
        int[][] members = Array.ConvertAll(sizes, size => new int[size]);
        for (int position = groups.Length - 1; position >= 0; position--)
            members[groups[position]][--sizes[groups[position]]] = position;
        return members;
    }

    private StratumRows[] Split(IntervalData data, int[] rows, Segment[]? segments)
    {
        var strata = new StratumRows[Strata.Max() + 1];
        int[][] positions = Members(Strata, strata.Length);
        int[][] designRows = segments is null
            ? positions
            : Members(Array.ConvertAll(segments, segment => Strata[segment.Row]), strata.Length);
        int[] rowInStratum = new int[Count];
        Segment Renumbered(int s) => segments[s] with { Row = rowInStratum[segments[s].Row] };
        int earlierJumps = 0;
        for (int stratum = 0; stratum < strata.Length; stratum++)
        {
            int[] own = positions[stratum];
            for (int row = 0; row < own.Length; row++)
                rowInStratum[own[row]] = row;
            Segment[]? ownSegments = segments is null ? null : Array.ConvertAll(designRows[stratum], Renumbered);
            strata[stratum] = new(data, Array.ConvertAll(own, position => rows[position]), ownSegments, Condition)
            {
                Positions = own,
                DesignRows = designRows[stratum],
                EarlierJumps = earlierJumps,
            };
            earlierJumps += strata[stratum].Grid.Count;
        }

        return strata;
    }
}
