namespace GpuSurv.Engine.Solvers;

/// <summary>A parameter that is not a coefficient, such as one of the baseline's. It is never penalised.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Start">Its starting value.</param>
/// <param name="Lower">A bound that it may reach.</param>
/// <param name="Sensitivity">As <see cref="Blocks.Sensitivity"/>.</param>
internal sealed record Extra(string Name, double Start, double Lower = double.NegativeInfinity, double Sensitivity = 2)
{
    /// <summary>
    /// Where the bound only approximates a limit: the largest gradient against it at which the approximation holds.
    /// </summary>
    public double LargestPush { get; init; } = double.PositiveInfinity;

    /// <summary>
    /// The stratum that it belongs to, if any. The objective then keeps it at its best value, and it is in no working
    /// set and no <see cref="Information.Matrix"/>. Either all of a model's extras have one, in order, or none has.
    /// </summary>
    public int? Stratum { get; init; }

    /// <summary>A bound that an extra of a stratum may reach.</summary>
    public double Upper { get; init; } = double.PositiveInfinity;

    /// <summary>
    /// Above this value an extra of a stratum takes its Newton steps in e^extra. It is for where the likelihood's
    /// ridges are straight on that scale, since a small stratum's can be long.
    /// </summary>
    public double ExponentialAbove { get; init; } = double.PositiveInfinity;
}

/// <summary>Counts a model's extras by their strata.</summary>
internal static class ExtraCounts
{
    /// <summary>Zero for a model whose extras belong to no stratum.</summary>
    public static int StratumCount(this IReadOnlyList<Extra> extras) =>
        extras is [.., { Stratum: { } last }] ? last + 1 : 0;

    /// <summary>The number of extras that one row depends on: its stratum's, or all.</summary>
    public static int PerStratum(this IReadOnlyList<Extra> extras) => extras.Count / Math.Max(1, extras.StratumCount());
}
