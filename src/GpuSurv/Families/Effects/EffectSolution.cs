using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>A value of every parameter, or a change of every one.</summary>
/// <param name="Parameters">As <see cref="EffectStructure"/> orders them.</param>
/// <param name="Jumps">For each slot of the grid, at the covariates' means.</param>
internal sealed record EffectPoint(double[] Parameters, double[] Jumps);

/// <summary>Where a random-effects fit ended.</summary>
/// <param name="Summary">The ending, the parameters and the log-likelihood without the counts' factorials.</param>
/// <param name="Jumps">For each slot.</param>
internal sealed record EffectSolution(Solution Summary, double[] Jumps)
{
    public EffectPoint Point => new(Summary.Parameters, Jumps);

    /// <summary>
    /// The parameters that were estimated. The others are aliased coefficients and variances of zero.
    /// </summary>
    public int[] Free { get; init; } = [];

    /// <summary>At the last point; null if the likelihood is not finite there.</summary>
    public EffectInformation? Information { get; init; }

    /// <summary>
    /// Of the parameters, with zeros for those that are not free. Only <see cref="ProfileCovariance"/> gives one, and
    /// only to a proper maximum.
    /// </summary>
    public double[][]? Covariance { get; init; }
}
