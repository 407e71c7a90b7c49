namespace GpuSurv.Kernels;

/// <summary>
/// The step that every quadrature model's E-step shares: from a unit's terms at its nodes to its likelihood and
/// posterior.
/// </summary>
internal static class NodeWeights
{
    /// <summary>The log weight of a node that only pads a row.</summary>
    public const double Absent = double.NegativeInfinity;

    // Smaller weights become zero, since their products would be subnormal numbers, which are slow.
    private const double LeastLogWeight = -600;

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
    public static double Normalise<T, V>(T team, Reals terms, int count)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // A float can hold no smaller number.
        V largest = team.Precision == Precision.Floats ? float.MinValue : double.MinValue;
        for (int node = team.Member; node < count; node += team.Lanes)
            largest = Elementary.Max(largest, team.Load(terms, node));
        double shift = team.MaxLanes(largest);
        V sum = 0;
        for (int node = team.Member; node < count; node += team.Lanes)
        {
            V excess = team.Load(terms, node) - shift;
            V weight = V.IfLess(LeastLogWeight, excess, Elementary.Exp(Elementary.Max<V>(LeastLogWeight, excess)), 0);
            team.Store(terms, node, weight);
            sum += weight;
        }

        // The largest term contributes 1, so a smaller total is zero.
        double total = team.SumLanes(sum);
        double scale = 1 / Scalar.Max(total, 1);
        for (int node = team.Member; node < count; node += team.Lanes)
            team.Store(terms, node, team.Load(terms, node) * scale);
        return shift + Log<T, V>(team, total);
    }

    /// <summary>The logarithm of one number, in the team's precision.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double Log<T, V>(T team, double value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        team.Precision == Precision.Floats ? team.SumOwnLanes(Elementary.Log<V>(value)) : Elementary.Log(value);
}
