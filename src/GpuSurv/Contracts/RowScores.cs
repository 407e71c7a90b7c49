using GpuSurv.Engine.Samples;

namespace GpuSurv.Contracts;

/// <summary>
/// The derivatives of each row's own log-likelihood, with no weight applied. Rows are those of the
/// <see cref="Population"/>, whose units sum them.
/// </summary>
/// <param name="ByParameter">
/// For each parameter, its score by row. Where other parameters are profiled out this is the efficient score: the
/// derivative as those follow their maximum.
/// </param>
internal sealed record RowScores(double[][] ByParameter)
{
    /// <summary>
    /// The inverse of the information that goes with these scores, where the solver's own is not good enough.
    /// </summary>
    public double[][]? InverseInformation { get; init; }

    /// <summary>The profiled parameters whose covariance is wanted too, for predictions.</summary>
    public IReadOnlyList<ProfiledBlock> Blocks { get; init; } = [];

    /// <summary>
    /// Efficient scores, u(θ) + (dα̂/dθ)′u(α), from those with the blocks' parameters α held fixed. The arrays are
    /// changed in place.
    /// </summary>
    public static RowScores Profile(double[][] partial, IReadOnlyList<ProfiledBlock> blocks)
    {
        foreach (ProfiledBlock block in blocks)
        {
            foreach ((double[] scores, double[] slopes) in block.Scores.Zip(block.Slopes))
            {
                for (int j = 0; j < partial.Length; j++)
                {
                    for (int place = 0; place < scores.Length; place++)
                        partial[j][block.Rows[place]] += slopes[j] * scores[place];
                }
            }
        }

        return new(partial) { Blocks = blocks };
    }
}

/// <summary>
/// Parameters α that are profiled out and that only some rows depend on, such as one stratum's baseline. Only those
/// rows' scores are kept, so that all blocks together take no more room than one baseline for all rows would.
/// </summary>
/// <param name="Rows">The rows that depend on α.</param>
/// <param name="Scores">For each α, its score by place in <paramref name="Rows"/>.</param>
/// <param name="InverseInformation">Of α, with the solver's parameters θ held fixed.</param>
/// <param name="Slopes">For each α, dα̂/dθ: that row of −I(α, α)⁻¹ I(α, θ).</param>
internal sealed record ProfiledBlock(int[] Rows, double[][] Scores, double[][] InverseInformation, double[][] Slopes);
