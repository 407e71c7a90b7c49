namespace GpuSurv.Kernels;

/// <summary>
/// The step that every quadrature model's E-step shares: from a unit's terms at its nodes to its likelihood and
/// posterior.
/// </summary>
internal static class NodeWeights
{
    /// <summary>The log weight of a node that only pads a row.</summary>
    public const double Absent = double.NegativeInfinity;

    /// <summary>
    /// Replaces log(weight · integrand) at each node by the node's posterior weight, and returns the log of the
    /// integral. A term that is not a number counts as zero. If all are zero, so are the weights, and the result is
    /// minus infinity. The whole team must call it. Each member touches only the nodes of its own loop over lanes, so
    /// no barrier is needed around it.
    /// </summary>
    /// <param name="team">Works on this unit.</param>
    /// <param name="terms">One for each node, and <see cref="Absent"/> in the padding.</param>
    /// <param name="count">The padded number of nodes.</param>
    [MethodImpl(AggressiveOptimization)]
    public static double Normalise<T, V>(T team, Doubles terms, int count)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V largest = double.MinValue;
        for (int node = team.Member; node < count; node += team.Lanes)
            largest = Elementary.Max(largest, team.Load(terms, node));
        double shift = team.MaxLanes(largest);
        V sum = 0;
        for (int node = team.Member; node < count; node += team.Lanes)
        {
            // Weights below e^−600 become zero: products of subnormal numbers are slow.
            V excess = team.Load(terms, node) - shift;
            V weight = V.IfLess(-600, excess, Elementary.Exp(Elementary.Max<V>(-600, excess)), 0);
            team.Store(terms, node, weight);
            sum += weight;
        }

        // The largest term contributes 1, so a smaller total is zero.
        double total = team.SumLanes(sum),
            scale = 1 / Scalar.Max(total, 1);
        for (int node = team.Member; node < count; node += team.Lanes)
            team.Store(terms, node, team.Load(terms, node) * scale);
        return shift + Elementary.Log(total);
    }
}

/// <summary>
/// <see cref="NodeWeights.Normalise"/> for a row of terms an item, where no other kernel does it in passing.
/// </summary>
internal struct NodeWeightsKernel : IKernel
{
    public required DoubleRows Terms;

    /// <summary>Padded.</summary>
    public required int Nodes;
    public required Doubles LogIntegrals;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double logIntegral = NodeWeights.Normalise<T, V>(team, Terms[item], Nodes);
        if (team.Member == 0)
            team.Set(LogIntegrals, item, logIntegral);
    }
}
