namespace GpuSurv.Kernels;

/// <summary>
/// Turns the units' weights that <see cref="WeightsKernel"/> made into the weights of their rows. An item is a fit.
/// </summary>
internal struct RowWeightsKernel : IKernel
{
    public required int Rows;
    public required int Units;

    /// <summary>By row.</summary>
    public required Ints UnitOf;

    /// <summary>By row: its weight in one copy of its unit.</summary>
    public required Doubles RowWeights;

    /// <summary>By unit: the weighted number of subjects in one copy.</summary>
    public required Doubles Sizes;

    public DoubleRows UnitWeights;
    public DoubleRows UnitHeldOut;

    /// <summary>Divided by the number of subjects.</summary>
    public DoubleRows Weights;
    public DoubleRows HeldOut;

    /// <summary>By fit: the number of units before, and the weighted number of subjects after.</summary>
    public Doubles Totals;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double meanSize = 0;
        for (int unit = team.Member; unit < Units; unit += team.Members)
            meanSize += team.Get(UnitWeights[item], unit) * team.Get(Sizes, unit);
        meanSize = team.Sum(meanSize);
        for (int row = team.Member; row < Rows; row += team.Members)
        {
            int unit = team.Get(UnitOf, row);
            double weight = team.Get(RowWeights, row);
            team.Set(Weights[item], row, team.Get(UnitWeights[item], unit) * weight / meanSize);
            team.Set(HeldOut[item], row, team.Get(UnitHeldOut[item], unit) * weight);
        }

        if (team.Member == 0)
            team.Set(Totals, item, team.Get(Totals, item) * meanSize);
    }
}
