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
    /// <summary>Beyond this statistic, |z| = 2, the normal tail gives way to the saddlepoint's.</summary>
    public const double TailStatistic = 4;

    // With less of its information left than this, a marker repeats the covariates.
    private const double LeastRetained = 1e-9;
    private const int MarkerBins = 16;

    private readonly List<double[]> vectors;
    private readonly double[][] covariance;
    private readonly int effects, squared, firstResidual, firstCross;
    private readonly double meanCurvature;
    private readonly Lazy<(Saddlepoint Tails, double Slope)> tails;

    public ScoreTests(NullModel model)
    {
        (effects, covariance) = (model.Effects.Count, model.NuisanceCovariance);
        IEnumerable<int> each = Enumerable.Range(0, effects);
        vectors = [model.Weights, .. each.SelectMany(a => Enumerable.Range(0, a + 1).Select(b => model.Curvature(a, b)))];
        (firstResidual, firstCross) = (vectors.Count, vectors.Count + effects);
        squared = effects == 1 ? firstCross : firstResidual;
        vectors.AddRange([.. each.Select(model.Residuals), .. each.SelectMany(model.Cross)]);
        meanCurvature = vectors[1].Sum() / vectors[0].Sum();
        tails = new(() => Tails(model.Weights, vectors[firstResidual], vectors[1]));
    }

    public SubjectVectors Place(Workspace workspace, int subjects, int[] positions, bool singlePrecision = false) =>
        new(workspace, subjects, positions, vectors, squared) { SinglePrecision = singlePrecision };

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

    public bool NeedsSaddlepoint(MarkerScore score) => effects == 1 && score.Statistic > TailStatistic;

    /// <summary>
    /// The observed information falls when carriers have events, which would count them twice in the tail. So the variance used here is
    /// that information less its regression on the residuals; with exact times and no censoring, that is the expected information.
    /// </summary>
    public double SaddlepointLogP(MarkerBlock block, MarkerSums sums, int marker, MarkerScore score, int[] positions)
    {
        double observed = 1 / score.OneStep.Covariance[0][0], change = tails.Value.Slope * sums.Squares(marker)[firstResidual];
        double variance = Math.Max(observed - Math.Min(1, score.Retained) * change, observed / 2);
        Atoms values = block is GenotypeBlock ? Genotypes(sums, marker)
            : Atoms.Of(block.Centred(marker, positions, sums.Mean[marker], sums.Unit[marker]), vectors[0], MarkerBins);
        return tails.Value.Tails.LogP(values, sums.Linear(marker)[firstResidual], variance);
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

    /// <summary>The counts of the three genotypes follow from their total, mean and variance.</summary>
    private static Atoms Genotypes(MarkerSums sums, int marker)
    {
        double mean = sums.Mean[marker], called = sums.Called[marker];
        double twos = (sums.Squares(marker)[0] + called * mean * (mean - 1)) / 2, ones = called * mean - 2 * twos;
        double[] counts = [called - ones - twos, ones, twos];
        int[] present = Array.FindAll([0, 1, 2], copies => counts[copies] > 1e-11 * called);
        return new(Array.ConvertAll(present, copies => copies - mean), Array.ConvertAll(present, copies => counts[copies]));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (Saddlepoint, double) Tails(double[] weights, double[] residuals, double[] curvature)
    {
        double[] each = new double[weights.Length];
        double products = 0, squares = 0;
        for (int i = 0; i < each.Length; i++)
        {
            each[i] = weights[i] > 0 ? residuals[i] / weights[i] : 0;
            (products, squares) = (products + each[i] * curvature[i], squares + each[i] * residuals[i]);
        }

        return (new(each, weights), products / squares);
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
