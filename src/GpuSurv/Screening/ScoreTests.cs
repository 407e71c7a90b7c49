using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>A marker's score test. Effects are for one unit of its block's sums.</summary>
/// <param name="Statistic">Chi-squared, with a degree of freedom for each effect.</param>
/// <param name="OneStep">One Newton step from zero.</param>
/// <param name="Retained">The least share of an effect's raw information that the nuisance parameters leave.</param>
internal sealed record MarkerScore(double Statistic, MarkerFit OneStep, double Retained);

/// <summary>Score tests from one null model: the vectors that markers are multiplied by, and what follows from the products.</summary>
internal sealed class ScoreTests
{
    // With less of its information left than this, a marker repeats the covariates.
    private const double LeastRetained = 1e-9;

    private readonly List<double[]> vectors;
    private readonly double[][] covariance;
    private readonly int effects, firstResidual, firstCross;
    private readonly double meanCurvature;

    public ScoreTests(NullModel model)
    {
        (effects, covariance) = (model.Effects.Count, model.NuisanceCovariance);
        IEnumerable<int> each = Enumerable.Range(0, effects);
        vectors = [model.Weights, .. each.SelectMany(a => Enumerable.Range(0, a + 1).Select(b => model.Curvature(a, b)))];
        vectors.Add([.. model.Weights.Select((weight, row) => model.HasEvent[row] ? weight : 0)]);
        (firstResidual, firstCross) = (vectors.Count, vectors.Count + effects);
        vectors.AddRange([.. each.Select(model.Residuals), .. each.SelectMany(model.Cross)]);
        meanCurvature = vectors[1].Sum() / vectors[0].Sum();
    }

    /// <summary>The place of the weighted events among the vectors: the last of those that are squared.</summary>
    private int Events => firstResidual - 1;

    public SubjectVectors Place(Workspace workspace, int subjects, int[] positions, bool singlePrecision = false) =>
        new(workspace, subjects, positions, vectors, squared: firstResidual) { SinglePrecision = singlePrecision };

    /// <summary>Null if the marker has no information of its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MarkerScore? Test(MarkerSums sums, int marker)
    {
        ReadOnlySpan<double> linear = sums.Linear(marker), squares = sums.Squares(marker);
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
        double retained = double.PositiveInfinity, statistic = 0;
        for (int a = 0; a < effects; a++)
            retained = Math.Min(retained, factor.Pivots[a] / raw[a]);
        if (!(retained > LeastRetained))
            return null;
        ReadOnlySpan<double> scores = linear.Slice(firstResidual, effects);
        double[] step = factor.Solve(scores);
        for (int a = 0; a < effects; a++)
            statistic += step[a] * scores[a];
        return new(statistic, new(Ending.Converged, step, effects == 1 ? [[1 / information[0][0]]] : factor.Inverse()), retained);
    }

    /// <summary>
    /// How many events a marker's information rests on: (Σ z²c)² / Σ z⁴c, with z its centred values and c the curvatures; the least, of
    /// several effects. For a rare marker that is about the number expected among its carriers.
    /// </summary>
    /// <param name="block">The marker's block.</param>
    /// <param name="sums">The block's sums.</param>
    /// <param name="marker">Its place there.</param>
    /// <param name="positions">Where the rows stand in the block.</param>
    /// <param name="enough">A lower bound that reaches this may be given instead, which saves a pass over a table's values.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double EffectiveEvents(MarkerBlock block, MarkerSums sums, int marker, int[] positions, double enough)
    {
        double least = double.PositiveInfinity;
        for (int a = 0; a < effects; a++)
        {
            int curvature = (a + 1) * (a + 2) / 2;
            double second = sums.Squares(marker)[curvature];

            // In units of their range no value exceeds 1, so their fourth moment is at most their second.
            double fourth = block is GenotypeBlock ? FourthMoment(ByGenotype(sums, marker, curvature), sums.Mean[marker])
                : second >= enough ? second
                : FourthMoment(block.Centred(marker, positions, sums.Mean[marker], sums.Unit[marker]), vectors[curvature]);
            least = Math.Min(least, second > 0 && fourth > 0 ? second * second / fourth : 0);
        }

        return least;
    }

    /// <summary>The weighted events of those who have the minor allele; for a dosage, at least half a copy of it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double CarrierEvents(MarkerBlock block, MarkerSums sums, int marker, int[] positions)
    {
        double mean = sums.Mean[marker], major = mean <= 1 ? 0 : 2;
        if (block is not GenotypeBlock)
            return block.Values(marker, positions).Select((copies, row) => Math.Abs(copies - major) >= 0.5 ? vectors[Events][row] : 0).Sum();
        (double none, double one, double two) = ByGenotype(sums, marker, Events);

        // The sums are differences of larger ones, so a count would otherwise print as 2.9999999999998.
        return Math.Max(0, Math.Round(one + (major == 0 ? two : none), 6));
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

    /// <summary>A squared vector's sum over each genotype, which follows from its sums with the powers 0, 1 and 2 of the centred copies.</summary>
    private static (double None, double One, double Two) ByGenotype(MarkerSums sums, int marker, int vector)
    {
        double mean = sums.Mean[marker], total = sums.CalledTotals(marker)[vector], centred = sums.Linear(marker)[vector];
        double copies = centred + mean * total, squares = sums.Squares(marker)[vector] + mean * (centred + copies);
        double two = (squares - copies) / 2, one = copies - 2 * two;
        return (total - one - two, one, two);
    }

    private static double FourthMoment((double None, double One, double Two) masses, double mean) =>
        FourthMoment([-mean, 1 - mean, 2 - mean], [masses.None, masses.One, masses.Two]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double FourthMoment(ReadOnlySpan<double> values, ReadOnlySpan<double> masses)
    {
        double sum = 0;
        for (int k = 0; k < values.Length; k++)
            sum += values[k] * values[k] * values[k] * values[k] * masses[k];
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
            sum += a[k] * b[k];
        return sum;
    }

    private ReadOnlySpan<double> Cross(ReadOnlySpan<double> linear, int effect) => linear.Slice(firstCross + effect * covariance.Length, covariance.Length);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Explained(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int k = 0; k < a.Length; k++)
            sum += a[k] * Dot(covariance[k], b);
        return sum;
    }
}
