namespace GpuSurv.Kernels;

/// <summary>
/// A hazard that is constant on pieces, with rate Unit·(e^θ − 1 + Floor) for θ ≥ 0. Unit is far below the crude rate,
/// so θ acts as a log rate, in which Newton steps work best; yet a piece with no events reaches its bound in a few
/// steps, and can leave it again.
/// </summary>
internal struct PiecewiseHazard : IHazard
{
    /// <summary>
    /// Keeps the log-likelihood finite where a step takes the rate of a piece with an event to its bound.
    /// </summary>
    public const double Floor = 1e-9;

    /// <summary>For each stretch and piece, the time that each row spends there.</summary>
    public required DoubleRows Exposures;
    public required int Pieces;

    /// <summary>By piece.</summary>
    public required Doubles Units;

    /// <summary>
    /// At <see cref="SpanOf"/>, the first piece in which a chunk's rows spend any of a stretch, and then the one after
    /// the last. Rows are in order of time, so that is a few pieces of many.
    /// </summary>
    public required Ints Spans;

    /// <summary>Spans are listed for blocks of 2 to this power of rows. No block lies in two chunks.</summary>
    public required int SpanShift;

    /// <summary>What a fit that holds out a fold adds to each rate.</summary>
    public required Doubles FoldFloors;

    public readonly bool MixesParameters => false;

    public readonly int StagedPerRow => 0;

    public static int SpanOf(int stretch, int block) => 2 * ((Stretch.Window + 1) * block + stretch);

    public static double Rate(double unit, double parameter) => unit * (Elementary.Expm1(parameter) + Floor);

    /// <summary>The derivative of <see cref="Rate"/>, first and second alike.</summary>
    public static double RateSlope(double unit, double rate) => rate + unit * (1 - Floor);

    [MethodImpl(AggressiveInlining)]
    public readonly void Prepare<T, V>(T team, Doubles parameters, Doubles constants, int k, double inFold)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double rate = Rate(team.Get(Units, k), team.Get(parameters, k));
        team.Set(constants, k, rate + inFold * team.Get(FoldFloors, k));
        team.Set(constants, Pieces + k, RateSlope(team.Get(Units, k), rate));
    }

    public readonly void Stage<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // A sum of exposures times rates is as quick to work out again as to read back.
    }

    [MethodImpl(AggressiveInlining)]
    public readonly int Involved<T, V>(T team, int stretch, int row, out int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int span = SpanOf(stretch, row >> SpanShift);
        end = team.Get(Spans, span + 1);
        return team.Get(Spans, span);
    }

    [MethodImpl(AggressiveInlining)]
    public readonly V Value<T, V>(T team, Doubles constants, int stretch, int row)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V sum = 0;
        for (int k = Involved<T, V>(team, stretch, row, out int end); k < end; k++)
            sum = V.MultiplyAdd(team.Load(Exposures[stretch * Pieces + k], row), team.Get(constants, k), sum);
        return sum;
    }

    [MethodImpl(AggressiveInlining)]
    public readonly V First<T, V>(T team, Doubles constants, int stretch, int row, int k)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        team.Load(Exposures[stretch * Pieces + k], row) * team.Get(constants, Pieces + k);

    [MethodImpl(AggressiveInlining)]
    public readonly V Second<T, V>(T team, Doubles constants, int stretch, int row, int k, int l)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => First<T, V>(team, constants, stretch, row, k);
}
