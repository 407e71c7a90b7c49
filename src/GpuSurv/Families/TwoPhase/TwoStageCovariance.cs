using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// The covariance A⁻¹BA⁻ᵀ of two-stage estimates (Wu 2016, section 4.4.2), with A = (I₁₁*, 0; I₂₁, I₂₂) and B the
/// variance of the two stages' scores. With V the inverse of I₁₁*, and D = −I₂₂⁻¹I₂₁ the slope of the second stage's
/// estimates in the first's, A⁻¹ = (V, 0; DV, I₂₂⁻¹).
/// </summary>
internal sealed class TwoStageCovariance
{
    private readonly TwoPhaseSample sample;
    private readonly TwoPhaseLikelihood likelihood;
    private readonly Solution first;
    private readonly Solution second;

    // The places in the second stage's information of what it estimated. It lists the onset's held rates too.
    private readonly int[] estimated;

    /// <param name="sample">The data.</param>
    /// <param name="likelihood">Of the second stage.</param>
    /// <param name="first">The converged fit of the onset intervals.</param>
    /// <param name="second">The converged fit of the rate.</param>
    /// <param name="placeOf">Where a parameter of the first stage lies among all.</param>
    public TwoStageCovariance(
        TwoPhaseSample sample,
        TwoPhaseLikelihood likelihood,
        Solution first,
        Solution second,
        Func<int, int> placeOf
    )
    {
        this.sample = sample;
        this.likelihood = likelihood;
        this.first = first;
        this.second = second;
        int[] listed = second.Information!.Parameters;
        int columns = likelihood.Columns.Count;
        bool IsEstimated(int place) => listed[place] < columns || !sample.IsOfOnset(listed[place] - columns);
        estimated = [.. Enumerable.Range(0, listed.Length).Where(IsEstimated)];
        Parameters = [.. first.Information!.Parameters.Select(placeOf), .. estimated.Select(place => listed[place])];
    }

    /// <summary>Those behind the rows of the covariance: the first stage's, and then the second's.</summary>
    public int[] Parameters { get; }

    public double[][] Compute(Job job)
    {
        int[] early = Parameters[..^estimated.Length];
        int[] late = Parameters[^estimated.Length..];
        double[][] joint = likelihood.InformationAt(second.Parameters, job);
        double[][] given = second.Information!.Covariance();
        Dense onset = Dense.Build.DenseOfRowArrays(first.Information!.Covariance());
        Dense rate = Dense.Build.Dense(late.Length, late.Length, (a, b) => given[estimated[a]][estimated[b]]);
        Dense slope = -rate * Dense.Build.Dense(late.Length, early.Length, (a, b) => joint[late[a]][early[b]]);
        Dense between = slope * onset;
        if (likelihood.Population.NeedsSandwich)
        {
            Dense inverse = onset.Append(Dense.Build.Dense(early.Length, late.Length)).Stack(between.Append(rate));
            return new Sandwich(likelihood.Population.Units, Scores(job), inverse.ToRowArrays()).Covariance;
        }

        // By the model B = diag(I₁₁*, I₂₂), which leaves the blocks V, DV and I₂₂⁻¹ + DVDᵀ.
        Dense upper = onset.Append(between.Transpose());
        Dense lower = between.Append(rate + between.TransposeAndMultiply(slope));
        return upper.Stack(lower).ToRowArrays();
    }

    private double[][] Scores(Job job)
    {
        double[][] ofRate = likelihood.Scores(second, job).ByParameter;
        return [.. sample.Onset.Scores(first, job)!.ByParameter, .. estimated.Select(place => ofRate[place])];
    }
}
