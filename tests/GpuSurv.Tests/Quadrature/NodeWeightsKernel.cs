namespace GpuSurv.Tests;

/// <summary>
/// <see cref="NodeWeights.Normalise"/> for a row of terms an item.
/// </summary>
internal struct NodeWeightsKernel : IKernel
{
    public required DoubleRows Terms;

    /// <summary>Padded.</summary>
    public required int Nodes;
    public required Doubles LogIntegrals;

    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double logIntegral = NodeWeights.Normalise<T, V>(team, new(Terms[item]), Nodes);
        if (team.Member == 0)
            team.Set(LogIntegrals, item, logIntegral);
    }
}
