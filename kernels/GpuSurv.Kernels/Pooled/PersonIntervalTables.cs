namespace GpuSurv.Kernels;

/// <summary>
/// The rows of a pooled logistic regression: one for each subject, interval and progression at risk. The leading rows
/// lie in gaps, runs of missed visits that hide a progression. Each of those leads on to one later row of its gap if
/// the progression happens in it and to another if not, so the paths through a gap are the histories that agree with
/// the visits on either side.
/// </summary>
internal struct PersonIntervalTables
{
    /// <summary>In place of a later row: the history ends in the state that was seen, or it cannot.</summary>
    public const int Agrees = -1;
    public const int Contradicts = -2;

    /// <summary>Each row's subject.</summary>
    public required Ints Units;

    /// <summary>Outside gaps: 1 if the progression happened, −1 if not, and 0 for padding.</summary>
    public required Doubles Outcomes;

    public required int Gaps;

    /// <summary>Padded.</summary>
    public required int GapRows;

    /// <summary>Each gap's first row, and then the end of the last.</summary>
    public required Ints GapStarts;
    public required Ints AfterMove;
    public required Ints AfterStay;
}

/// <summary>For each fit and gap row, what the visits imply at the fit's parameters.</summary>
internal struct GapPosterior
{
    public const int Arrays = 5;

    public required DoubleRows Rows;

    /// <summary>The chance that the subject was at risk in the row.</summary>
    public readonly Doubles Risk(int fit) => Rows[Arrays * fit];

    /// <summary>The chance of progressing in it, if at risk.</summary>
    public readonly Doubles Move(int fit) => Rows[Arrays * fit + 1];

    /// <summary>Its complement, kept apart so that it is accurate when small.</summary>
    public readonly Doubles Stay(int fit) => Rows[Arrays * fit + 2];

    /// <summary>The model's own chance of progressing, which ignores the next visit.</summary>
    public readonly Doubles Prior(int fit) => Rows[Arrays * fit + 3];

    /// <summary>The chance, from this row on, of reaching the state that was seen.</summary>
    public readonly Doubles Agreement(int fit) => Rows[Arrays * fit + 4];

    /// <summary>The same arrays, for rows that lie some places further on in them.</summary>
    public readonly GapPosterior Shifted(int places) => new() { Rows = new(Rows.Start + places, Rows.Stride) };
}
