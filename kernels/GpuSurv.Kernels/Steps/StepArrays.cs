namespace GpuSurv.Kernels;

/// <summary>
/// The working arrays of a batch of fits, linear in the rows and the jumps. Given the linear predictors the strata are
/// independent, so an item of a launch is one baseline: the step function of one fit in one stratum. Baselines are
/// numbered fit × strata + stratum.
/// </summary>
internal struct StepArrays
{
    /// <summary>All strata.</summary>
    public required StepRows Data;
    public required int StratumCount;

    /// <summary>As <see cref="StratumPlace.Read"/> reads it.</summary>
    public required Ints Places;

    /// <summary>The baselines that a launch works on.</summary>
    public required FitList Baselines;

    /// <summary>By baseline, as is <see cref="Status"/>. The other arrays are by fit.</summary>
    public required DoubleRows Orders;
    public required DoubleRows Status;
    public required DoubleRows Predictor;
    public required DoubleRows Residuals;
    public required DoubleRows ByNode;
    public required DoubleRows ByRow;
    public required DoubleRows BySegment;
    public required DoubleRows Ends;
    public required DoubleRows RiskSums;
    public required IntRows Sets;

    /// <summary>The baseline that is an item of this launch.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly StepState StateOf<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int baseline = team.Get(Baselines.Fits, item);
        int fit = baseline / StratumCount;
        return StateOf(fit, StratumPlace.Read<T, V>(team, Places, baseline - fit * StratumCount));
    }

    /// <summary>The first stratum's arrays run on through all the others.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly StepState StateOf(int fit, in StratumPlace place)
    {
        int baseline = fit * StratumCount + place.Stratum;
        long endsPerSegment = 2 * Data.Stretches - 1;
        return new()
        {
            Data = Data.Of(place),
            Fit = fit,
            Orders = Orders[baseline],
            Status = Status[baseline],
            Predictor = Predictor[fit],
            Residuals = Residuals[fit],
            ByNode = new(ByNode[(long)fit * StepState.NodeArrays] + place.FirstNode, ByNode.Stride),
            ByRow = new(ByRow[(long)fit * StepState.RowArrays] + place.FirstRow, ByRow.Stride),
            BySegment = new(BySegment[(long)fit * StepState.SegmentArrays] + place.FirstSegment, BySegment.Stride),
            Ends = new(Ends[fit] + endsPerSegment * place.FirstSegment, place.SegmentCount),
            RiskSums = RiskSums[fit] + place.FirstEnd,
            Set = Sets[fit] + place.FirstNode,
        };
    }
}
