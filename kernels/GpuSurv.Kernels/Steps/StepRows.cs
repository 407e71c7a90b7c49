namespace GpuSurv.Kernels;

/// <summary>
/// Rows whose likelihood depends on a step function Λ through its sums over two or three stretches of time. A segment
/// is a row, or the part of one in which its covariates stay the same. Jumps are numbered from 1, and node k is Λ after
/// jump k. The strata lie one after another in every table, each padded and numbered from 0; <see cref="Of"/> picks
/// one.
/// </summary>
internal struct StepRows
{
    /// <summary>The stretch that is known to be free of the event.</summary>
    public const int Survived = 0;

    /// <summary>The stretch that holds the event.</summary>
    public const int Event = 1;

    /// <summary>The stretch that truncation conditions on.</summary>
    public const int Condition = 2;

    /// <summary>
    /// The rows of <see cref="Nodes"/>. Survived runs from Start to Left, and Event from Left to Right.
    /// </summary>
    public const int Start = 0;
    public const int Left = 1;
    public const int Right = 2;
    public const int ConditionFrom = 3;
    public const int ConditionTo = 4;

    public required TransformFamily Family;

    /// <summary>Padded, as is <see cref="SegmentCount"/>.</summary>
    public required int RowCount;
    public required int SegmentCount;
    public required int NodeCount;
    public required int EndCount;
    public required int Stretches;

    /// <summary>Non-zero if the condition is an event in a window, and zero if it is survival to entry.</summary>
    public required int HasWindows;

    /// <summary>Zero if every segment starts at node 0, where Λ is zero.</summary>
    public required int StartsLate;

    /// <summary>
    /// By segment: Survived or Event if that stretch holds no jump, and otherwise −1. Read only if
    /// <see cref="StartsLate"/>.
    /// </summary>
    public required Doubles EmptyStretch;

    /// <summary>Zero if each row is one segment.</summary>
    public required int HasHistory;
    public required IntRows Nodes;
    public required Ints RowOfSegment;

    /// <summary>Each row's first segment, and then the number of segments.</summary>
    public required Ints FirstSegment;

    /// <summary>
    /// Where each end of a stretch has its value in <see cref="StepState.Ends"/>, from the last node to the first.
    /// </summary>
    public required Ints EndOrder;

    /// <summary>For each node, how many ends lie at it or later.</summary>
    public required Ints EndsFrom;

    /// <summary>Each segment's row in the design matrix, where the strata are mixed.</summary>
    public required Ints DesignRows;

    /// <summary>How many <see cref="DesignRows"/> there are; 0 if the design has the segments' own order.</summary>
    public required int ReorderedCount;

    /// <summary>The rows of one stratum.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly StepRows Of(in StratumPlace place) =>
        new()
        {
            Family = Family,
            RowCount = place.RowCount,
            SegmentCount = place.SegmentCount,
            NodeCount = place.NodeCount,
            EndCount = place.EndCount,
            Stretches = Stretches,
            HasWindows = HasWindows,
            StartsLate = StartsLate,
            EmptyStretch = EmptyStretch + place.FirstSegment,
            HasHistory = HasHistory,
            Nodes = new(Nodes.Start + place.FirstSegment, Nodes.Stride),
            RowOfSegment = RowOfSegment + place.FirstSegment,
            FirstSegment = FirstSegment + (place.FirstRow + place.Stratum),
            EndOrder = EndOrder + place.FirstEnd,
            EndsFrom = EndsFrom + place.FirstNode,
            DesignRows = DesignRows + place.FirstSegment,
            ReorderedCount = place.ReorderedCount,
        };
}

/// <summary>
/// Where a stratum begins in the arrays by row, segment, node and end, and its counts as <see cref="StepRows"/> has
/// them.
/// </summary>
internal struct StratumPlace
{
    /// <summary>The length of a stratum's entry in the back end's table.</summary>
    public const int Size = 9;

    public int Stratum;
    public int FirstRow;
    public int RowCount;
    public int FirstSegment;
    public int SegmentCount;
    public int FirstNode;
    public int NodeCount;
    public int FirstEnd;
    public int EndCount;
    public int ReorderedCount;

    [MethodImpl(AggressiveInlining)]
    public static StratumPlace Read<T, V>(T team, Ints table, int stratum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Ints entry = table + (long)stratum * Size;
        return new()
        {
            Stratum = stratum,
            FirstRow = team.Get(entry, 0),
            RowCount = team.Get(entry, 1),
            FirstSegment = team.Get(entry, 2),
            SegmentCount = team.Get(entry, 3),
            FirstNode = team.Get(entry, 4),
            NodeCount = team.Get(entry, 5),
            FirstEnd = team.Get(entry, 6),
            EndCount = team.Get(entry, 7),
            ReorderedCount = team.Get(entry, 8),
        };
    }

    /// <summary>The entry that <see cref="Read"/> reads.</summary>
    public readonly int[] Entry() =>
        [FirstRow, RowCount, FirstSegment, SegmentCount, FirstNode, NodeCount, FirstEnd, EndCount, ReorderedCount];
}
