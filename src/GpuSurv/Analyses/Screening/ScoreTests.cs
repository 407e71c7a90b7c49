using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>A marker's score test. Effects are for one unit of its block's sums.</summary>
/// <param name="Statistic">Chi-squared, with a degree of freedom for each effect.</param>
/// <param name="OneStep">One Newton step from zero.</param>
/// <param name="Retained">The least share of an effect's raw information that the nuisance parameters leave.</param>
internal sealed record MarkerScore(double Statistic, MarkerFit OneStep, double Retained);

/// <summary>
/// Score tests from one null model: the vectors that markers are multiplied by, and what follows from the products.
/// </summary>
internal sealed class ScoreTests
{
    // With less of its information left than this, a marker repeats the covariates.
    private const double LeastRetained = 1e-9;

    // Kurtosis moves the deviance by z⁴/(12m) and skewness by z³/(3√m), so a quarter of the events is ample for the
    // first.
    private const double KurtosisAllowance = 4;

    private readonly List<double[]> vectors;
    private readonly double[][] covariance;
    private readonly int effects;
    private readonly int firstResidual;
    private readonly int firstCross;
    private readonly double meanCurvature;

    public ScoreTests(NullModel model)
    {
        effects = model.Effects.Count;
        covariance = model.NuisanceCovariance;
        IEnumerable<int> each = Enumerable.Range(0, effects);
        vectors =
        [
            model.Weights,
            .. each.SelectMany(a => Enumerable.Range(0, a + 1).Select(b => model.Curvature(a, b))),
        ];
        firstResidual = vectors.Count;
        firstCross = vectors.Count + effects;
        vectors.AddRange([.. each.Select(model.Residuals), .. each.SelectMany(model.Cross)]);
        meanCurvature = vectors[1].Sum() / vectors[0].Sum();
    }

    public SubjectVectors Place(Workspace workspace, int subjects, int[] positions, bool singlePrecision = false) =>
        new(workspace, subjects, positions, vectors, squared: firstResidual) { SinglePrecision = singlePrecision };

    /// <summary>Null if the marker has no information of its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MarkerScore? Test(MarkerSums sums, int marker)
    {
        ReadOnlySpan<double> linear = sums.Linear(marker);
        ReadOnlySpan<double> squares = sums.Squares(marker);
        double[][] information = new double[effects][];
        double[] raw = new double[effects];
        for (int a = 0, cell = 1; a < effects; a++)
        {
            information[a] = new double[a + 1];
            for (int b = 0; b <= a; b++)
                information[a][b] = squares[cell++] - Explained(Cross(linear, a), Cross(linear, b));

            // The second term keeps rounding error from passing for information where the curvature's signs differ.
            raw[a] = Math.Max(Math.Abs(squares[cell - 1]), 1e-6 * Math.Abs(meanCurvature) * squares[0]);
        }

        var factor = new Cholesky(information, _ => 0);
        double retained = double.PositiveInfinity;
        double statistic = 0;
        for (int a = 0; a < effects; a++)
            retained = Math.Min(retained, factor.Pivots[a] / raw[a]);
        if (!(retained > LeastRetained))
            return null;
        ReadOnlySpan<double> scores = linear.Slice(firstResidual, effects);
        double[] step = factor.Solve(scores);
        for (int a = 0; a < effects; a++)
            statistic += step[a] * scores[a];
        return new(
            statistic,
            new(
                Ending.Converged,
                step,
                effects == 1
                    ?
                    [
                        [1 / information[0][0]],
                    ]
                    : factor.Inverse()
            ),
            retained
        );
    }

    /// <summary>
    /// How many events a marker's information rests on; the least, of several effects. With M(k) = Σ zᵏc over its
    /// centred values z and the curvatures c, that is M(2)³/M(3)², the mean of a Poisson count that is as skewed as its
    /// score. For a rare marker it is about the number expected among the carriers. A symmetric marker has no skewness,
    /// and is limited by its kurtosis, through M(2)²/M(4).
    /// </summary>
    /// <param name="block">The marker's block.</param>
    /// <param name="sums">The block's sums.</param>
    /// <param name="marker">Its place there.</param>
    /// <param name="positions">Where the rows stand in the block.</param>
    /// <param name="enough">
    /// A lower bound that reaches this may be given instead, which saves a pass over a table's values.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double EffectiveEvents(MarkerBlock block, MarkerSums sums, int marker, int[] positions, double enough)
    {
        double least = double.PositiveInfinity;
        for (int a = 0; a < effects; a++)
        {
            int curvature = (a + 1) * (a + 2) / 2;
            double second = sums.Squares(marker)[curvature];

            // In units of their range no value exceeds 1, so their higher moments are at most their second.
            (double third, double fourth) =
                block is GenotypeBlock ? HigherMoments(sums.ByGenotype(marker, curvature), sums.Mean[marker])
                : second >= enough ? (second, second)
                : HigherMoments(
                    block.Centred(marker, positions, sums.Mean[marker], sums.Unit[marker]),
                    vectors[curvature]
                );
            double events = second * second * Math.Min(second / (third * third), KurtosisAllowance / fourth);
            least = Math.Min(least, second > 0 && events > 0 ? events : 0);
        }

        return least;
    }

    /// <summary>How the nuisance parameters move with a marker's one-step effects.</summary>
    public double[] NuisanceStep(MarkerSums sums, int marker, MarkerScore score)
    {
        double[] step = new double[covariance.Length];
        for (int a = 0; a < effects; a++)
        {
            for (int k = 0; k < step.Length; k++)
                step[k] -= score.OneStep.Effects[a] * Dot(covariance[k], Cross(sums.Linear(marker), a));
        }

        return step;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (double Third, double Fourth) HigherMoments(
        (double None, double One, double Two) masses,
        double mean
    ) => HigherMoments([-mean, 1 - mean, 2 - mean], [masses.None, masses.One, masses.Two]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Third, double Fourth) HigherMoments(ReadOnlySpan<double> values, ReadOnlySpan<double> masses)
    {
        double third = 0;
        double fourth = 0;
        for (int k = 0; k < values.Length; k++)
        {
            double term = values[k] * values[k] * values[k] * masses[k];
            third = third + term;
            fourth = fourth + term * values[k];
        }

        return (third, fourth);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
            sum += a[k] * b[k];
        return sum;
    }

    private ReadOnlySpan<double> Cross(ReadOnlySpan<double> linear, int effect) =>
        linear.Slice(firstCross + effect * covariance.Length, covariance.Length);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Explained(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
            sum += a[k] * Dot(covariance[k], b);
        return sum;
    }
}
