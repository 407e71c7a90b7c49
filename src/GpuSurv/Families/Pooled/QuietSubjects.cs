using System.Runtime.CompilerServices;
using GpuSurv.Contracts;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// The subjects who never progress and have low odds, as nearly all do where events are rare. With an odds ratio r
/// their log-likelihood is −Σ log(1 + r·o) = Σ (−r)ᵏ·M(k)/k, where M(k) = Σ oᵏ. So those who share a marker's value are
/// summed once, and not for every trial of its effect.
/// </summary>
internal sealed class QuietSubjects
{
    /// <summary>Up to this odds ratio r·o is at most 0.08, and the series misses under 1e-9 of the curvature.</summary>
    public const double LargestRatio = 8;

    private const double LargestOdds = 0.01;
    private const int Powers = 10;

    private readonly bool[] isQuiet;
    private readonly double[] moments;

    /// <param name="weights">By subject.</param>
    /// <param name="oddsOf">
    /// The odds in each of a subject's intervals; null unless it is known to have stayed in all of them.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public QuietSubjects(double[] weights, Func<int, double[]?> oddsOf)
    {
        (isQuiet, moments) = (new bool[weights.Length], new double[weights.Length * Powers]);
        for (int unit = 0; unit < weights.Length; unit++)
        {
            if (oddsOf(unit) is not { } own || Array.Exists(own, odds => !(odds <= LargestOdds)))
                continue;
            isQuiet[unit] = true;
            foreach (double odds in own)
            {
                double term = weights[unit];
                for (int k = 0; k < Powers; k++)
                    moments[unit * Powers + k] += term *= odds;
            }
        }
    }

    /// <summary>The terms, by the linear predictor, of the subjects whose sums <see cref="Part"/> gave.</summary>
    public static ShiftTerms Terms(double[] sums, double ratio)
    {
        double value = 0,
            score = 0,
            curvature = 0,
            power = 1;
        for (int k = 1; k <= Powers; k++)
        {
            power *= -ratio;
            double term = power * sums[k - 1];
            (value, score, curvature) = (value + term / k, score + term, curvature - k * term);
        }

        return new(value, score, curvature, curvature);
    }

    /// <summary>The weighted M(k) of those among some subjects who are quiet, and the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double[] Sums, int[] Others) Part(ReadOnlySpan<int> units)
    {
        double[] sums = new double[Powers];
        List<int> others = [];
        foreach (int unit in units)
        {
            if (!isQuiet[unit])
                others.Add(unit);
            ReadOnlySpan<double> own = moments.AsSpan(unit * Powers, Powers);
            for (int k = 0; k < Powers; k++)
                sums[k] += own[k];
        }

        return (sums, [.. others]);
    }
}
