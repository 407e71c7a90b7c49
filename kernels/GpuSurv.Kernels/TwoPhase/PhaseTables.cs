namespace GpuSurv.Kernels;

/// <summary>
/// The pieces of the two-phase model: those of the onset hazard, then those of the event rate, each on its own clock.
/// </summary>
internal struct PhasePieces
{
    // Finite, so that its product with no events is zero.
    private const double LogOfZero = -1e15;

    public required int Onset;
    public required int Count;
    public required Doubles Starts;

    /// <summary>The largest double for the last piece of a phase.</summary>
    public required Doubles Ends;

    /// <summary>As <see cref="PiecewiseHazard.Units"/>.</summary>
    public required Doubles Units;

    /// <summary>As <see cref="PiecewiseHazard.FoldFloors"/>.</summary>
    public required Doubles FoldFloors;

    /// <summary>As <see cref="HazardRows{THazard}.InFold"/>; each batch sets its own.</summary>
    public Doubles InFold;

    /// <summary>
    /// How many of the first pieces have given rates. Among these a zero is exact: the counts could outweigh
    /// <see cref="PiecewiseHazard.Floor"/>, and put onsets where the given hazard allows none.
    /// </summary>
    public int Given;

    /// <summary>How many numbers <see cref="Prepare"/> writes.</summary>
    public readonly int PreparedLength => 3 * Count;

    /// <summary>The place of an element in a symmetric matrix that is stored as its lower triangle.</summary>
    public static int Pair(int k, int l) => Triangle(Math.Max(k, l)) + Math.Min(k, l);

    public static int Triangle(int size) => size * (size + 1) / 2;

    /// <summary>
    /// Writes each piece's rate, then each log rate, then the log rates' derivatives by their parameters. An item with
    /// no subjects writes nothing.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void Prepare<T, V>(T team, in RowChunk chunk, int subjects, Doubles rates)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles parameters = chunk.Extras;
        int wanted = subjects > 0 ? Count : 0;
        for (int k = team.Member; k < wanted; k += team.Members)
        {
            double unit = team.Get(Units, k);
            double free = PiecewiseHazard.Rate(unit, team.Get(parameters, k));
            double rate = free + team.Get(InFold, chunk.Fit) * team.Get(FoldFloors, k);
            double empty = k < Given && team.Get(parameters, k) == 0 ? 1.0 : 0.0;
            team.Set(rates, k, (1 - empty) * rate);
            team.Set(rates, Count + k, Elementary.Log(rate) + empty * LogOfZero);
            team.Set(rates, 2 * Count + k, PiecewiseHazard.RateSlope(unit, free) / rate);
        }

        team.Sync();
    }
}

/// <summary>
/// The integrals over the onset times, shared by all fits. A node is a lead: how long before the first visit with an
/// event the onset came. A window is a gap between visits whose events can fall in more than one piece, or whose length
/// depends on the lead.
/// </summary>
internal struct OnsetIntegrals
{
    /// <summary>One team takes this many subjects in turn, so that they share working memory.</summary>
    public const int GroupSize = 16;

    /// <summary>
    /// The places in a row of <see cref="Ranges"/>. The rate's pieces that a subject can reach begin with the first.
    /// </summary>
    public const int FirstNode = 0;
    public const int NodeCount = 1;
    public const int FirstWindow = 2;
    public const int EndWindow = 3;
    public const int FirstOnsetPiece = 4;
    public const int OnsetPieces = 5;
    public const int RatePieces = 6;
    public const int RangeCount = 7;

    /// <summary>
    /// The places in a row of <see cref="Times"/>: the first visit with an event, the gap before it, and the follow-up
    /// after it.
    /// </summary>
    public const int Seen = 0;
    public const int Gap = 1;
    public const int FollowUp = 2;
    public const int TimeCount = 3;

    /// <summary>
    /// The places in a row of <see cref="Windows"/>. Its ends count from the first visit with an event.
    /// </summary>
    public const int From = 0;
    public const int To = 1;
    public const int Length = 2;
    public const int Events = 3;
    public const int FirstPiece = 4;
    public const int EndPiece = 5;
    public const int WindowCount = 6;

    /// <summary>The most groups that a chunk of <see cref="RowTerms"/> has. Every chunk is given so many.</summary>
    public required int GroupsPerChunk;

    /// <summary>By slot, as are the times.</summary>
    public required IntRows Ranges;
    public required DoubleRows Times;
    public required DoubleRows Windows;
    public required Doubles Leads;

    /// <summary>With the constants of the subject's likelihood.</summary>
    public required Doubles LogWeights;

    /// <summary>For each group of each chunk, where its share of a row of working memory starts.</summary>
    public required Ints GroupStarts;
}

/// <summary>
/// What the E-step leaves for each fit, in rows over the subjects' slots. It covers only what depends on the onset
/// time.
/// </summary>
internal struct PhaseMoments
{
    public required DoubleRows Rows;
    public required int Pieces;

    /// <summary>The elements of the missing information: all of its triangle, or none for the EM algorithm.</summary>
    public required int Pairs;

    public readonly int RowsPerFit => 2 + 3 * Pieces + Pairs;

    /// <summary>The log-likelihood less the expected complete-data log-likelihood.</summary>
    public readonly Doubles Remainder(int fit) => Row(fit, 0);

    public readonly Doubles Events(int fit, int piece) => Row(fit, 1 + piece);

    public readonly Doubles TimeAtRisk(int fit, int piece) => Row(fit, 1 + Pieces + piece);

    /// <summary>All the time at risk, times the subject's rate at the point last scored.</summary>
    public readonly Doubles Mean(int fit, int piece) => Row(fit, 1 + 2 * Pieces + piece);

    /// <summary>
    /// The posterior covariance of the complete-data scores of two log rates; a row of zeros where none is kept.
    /// </summary>
    public readonly Doubles Missing(int fit, int k, int l) =>
        Row(fit, 1 + 3 * Pieces + Math.Min(PhasePieces.Pair(k, l), Pairs));

    private readonly Doubles Row(int fit, int row) => Rows[(long)fit * RowsPerFit + row];
}
