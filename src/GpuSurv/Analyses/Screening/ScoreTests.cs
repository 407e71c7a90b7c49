using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Relatives;
using GpuSurv.Analyses.Screening.Robust;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Screening;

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

    // Where curvatures differ in sign, raw information counts as at least this share of what their mean would give, so
    // that rounding error cannot pass for information.
    private const double LeastRawShare = 1e-6;

    // The frequencies, the lower triangle of the curvatures, the residuals by effect, and the cross terms by effect.
    private readonly List<double[]> vectors;
    private readonly int firstResidual;
    private readonly int firstCross;

    // The curvatures as a row of dosages has its subjects, each made when first needed.
    private readonly double[]?[] inFileOrder;

    private readonly int[] positions;
    private readonly double[][] covariance;
    private readonly int effects;
    private readonly double meanCurvature;
    private readonly StrataInformation? strata;

    /// <param name="model">The null fit.</param>
    /// <param name="positions">Where each of its rows stands in the marker file.</param>
    /// <param name="relatives">Null if the subjects are unrelated.</param>
    public ScoreTests(NullModel model, int[] positions, RelativesAllowance? relatives = null)
    {
        Relatives = relatives;
        this.positions = positions;
        effects = model.Effects.Count;
        covariance = model.NuisanceCovariance;
        vectors = [model.Frequencies];
        for (int a = 0; a < effects; a++)
        {
            for (int b = 0; b <= a; b++)
                vectors.Add(model.Curvature(a, b));
        }

        firstResidual = vectors.Count;
        inFileOrder = new double[firstResidual][];
        vectors.AddRange(Enumerable.Range(0, effects).Select(model.Residuals));
        firstCross = vectors.Count;
        vectors.AddRange(Enumerable.Range(0, effects).SelectMany(model.Cross));
        meanCurvature = vectors[1].Sum() / vectors[0].Sum();
        strata = model.Strata.Count > 0 ? new(model, positions) : null;
        StrataFactor = SmallStrata.VarianceFactor(model);
        Sandwich = model.Sandwich is null ? null : new(model, positions);
    }

    /// <summary>Null if errors are model-based.</summary>
    public SandwichScores? Sandwich { get; }

    /// <summary>Null if the subjects are unrelated.</summary>
    public RelativesAllowance? Relatives { get; }

    /// <summary>As <see cref="SmallStrata.VarianceFactor"/>.</summary>
    public double StrataFactor { get; }

    /// <summary>The effective events of a score whose cumulants are about these sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double EventsOfMoments(double second, double third, double fourth)
    {
        double events = second * second * Math.Min(second / (third * third), KurtosisAllowance / fourth);
        return second > 0 && events > 0 ? events : 0;
    }

    /// <summary>Σ z³v and Σ z⁴v of hard calls, for a vector that is squared.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (double Third, double Fourth) MomentsOfCalls(MarkerSums sums, int marker, int vector)
    {
        double mean = sums.Mean[marker];
        (double none, double one, double two) = sums.ByGenotype(marker, vector);
        return HigherMoments([-mean, 1 - mean, 2 - mean], [none, one, two]);
    }

    public SubjectVectors Place(Workspace workspace, int subjects, bool singlePrecision = false) =>
        new(workspace, subjects, positions, vectors, squared: firstResidual) { SinglePrecision = singlePrecision };

    /// <summary>A block's products with the placed vectors. A marker is tested after <see cref="Complete"/>.</summary>
    public ScoreSums Multiply(MarkerBlock block, SubjectVectors placed, Workspace workspace, int threads = 1) =>
        new(block, block.Multiply(placed, workspace, threads))
        {
            OfStrata = strata is null ? null : new double[block.Count][],
            OfUnits = Sandwich is null ? null : new SandwichSums[block.Count],
        };

    /// <summary>Adds some markers' sums within strata and within units, if there are any, on the host.</summary>
    public void Complete(ScoreSums sums, IEnumerable<int> markers, int threads = 1)
    {
        strata?.Add(sums, [.. markers], threads);
        Sandwich?.Add(sums, [.. markers], threads);
    }

    /// <summary>Replaces some markers' sums with those from vectors that were placed in doubles.</summary>
    public void Redo(ScoreSums sums, int[] markers, SubjectVectors exact, Workspace workspace, int threads = 1)
    {
        if (markers.Length == 0)
            return;
        MarkerSums again = sums.Block.Take(markers).Multiply(exact, workspace, threads);
        foreach ((int place, int marker) in markers.Index())
            again.CopyTo(place, sums.Products, marker);
        Complete(sums, markers, threads);
    }

    /// <summary>
    /// U′V⁻¹U, where V is the marker's information less what the nuisance parameters explain of it. Null if it has no
    /// information of its own.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MarkerScore? Test(ScoreSums sums, int marker)
    {
        double[][] information = Information(sums, marker);
        var factor = new Cholesky(information, _ => 0);
        double retained = Retained(factor, sums.Products.Squares(marker));
        if (!(retained > LeastRetained))
            return null;
        ReadOnlySpan<double> scores = sums.Products.Linear(marker).Slice(firstResidual, effects);
        double[] step = factor.Solve(scores);
        double[][] inverse = effects == 1 ? Scalar(1 / information[0][0]) : factor.Inverse();
        var oneStep = new MarkerFit(Ending.Converged, step, inverse);
        if (Sandwich is null)
            return WithRelatives(new(Dot(step, scores) / StrataFactor, oneStep, retained, StrataFactor));
        SandwichScore robust = Sandwich.Test(sums, marker, scores[0], information[0][0]);
        double designEffect = robust.Variance / information[0][0];
        return designEffect > 0 ? WithRelatives(new(robust.Statistic, oneStep, retained, designEffect, robust)) : null;
    }

    /// <summary>
    /// How many events a marker's information rests on; the least, of several effects. With M(k) = Σ zᵏc over its
    /// centred values z and the curvatures c, that is M(2)³/M(3)², the mean of a Poisson count that is as skewed as its
    /// score. For a rare marker it is about the number expected among the carriers. A symmetric marker has no skewness,
    /// and is limited by its kurtosis, through M(2)²/M(4).
    /// </summary>
    /// <param name="sums">The block's sums.</param>
    /// <param name="marker">Its place there.</param>
    /// <param name="score">Its test.</param>
    /// <param name="enough">
    /// A lower bound that reaches this may be given instead, which saves a pass over the values.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double EffectiveEvents(ScoreSums sums, int marker, MarkerScore score, double enough)
    {
        if (score.Sandwich is not null)
            return score.Sandwich.Events;
        double least = double.PositiveInfinity;
        for (int a = 0; a < effects; a++)
        {
            double second = sums.Products.Squares(marker)[CurvatureOf(a)];

            // No value exceeds the largest, which bounds the higher moments by the second.
            double largest = sums.Block.LargestDeviation(sums.Products.Mean[marker]);
            bool boundServes = sums.Block is not GenotypeBlock && second >= enough * largest * largest;
            (double third, double fourth) = boundServes
                ? (second * largest, second * largest * largest)
                : HigherMoments(sums, marker, CurvatureOf(a));
            least = Math.Min(least, EventsOfMoments(second, third, fourth));
        }

        return least;
    }

    /// <summary>How the nuisance parameters move with a marker's one-step effects.</summary>
    public double[] NuisanceStep(ScoreSums sums, int marker, MarkerScore score)
    {
        double[] step = new double[covariance.Length];
        for (int a = 0; a < effects; a++)
        {
            for (int k = 0; k < step.Length; k++)
                step[k] -= score.OneStep.Effects[a] * Dot(covariance[k], Cross(sums.Products.Linear(marker), a));
        }

        return step;
    }

    /// <summary>The place among the vectors of an effect's own curvature.</summary>
    private static int CurvatureOf(int effect) => (effect + 1) * (effect + 2) / 2;

    private static double[][] Scalar(double value)
    {
        double[] row = [value];
        return [row];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Third, double Fourth) HigherMoments(ReadOnlySpan<double> values, ReadOnlySpan<double> masses)
    {
        double third = 0;
        double fourth = 0;
        for (int k = 0; k < values.Length; k++)
        {
            double term = values[k] * values[k] * values[k] * masses[k];
            third += term;
            fourth += term * values[k];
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Third, double Fourth) HigherMoments(ScoreSums sums, int marker, int vector)
    {
        double mean = sums.Products.Mean[marker];
        if (sums.Block is DosageBlock dosages)
        {
            double[] masses = inFileOrder[vector] ??= InFileOrder(vector, dosages.Subjects);
            return dosages.HigherMoments(marker, mean, masses, sums.Products.CalledTotals(marker)[vector]);
        }

        if (sums.Block is not GenotypeBlock)
            return HigherMoments(
                sums.Block.Centred(marker, positions, mean, sums.Products.Unit[marker]),
                vectors[vector]
            );
        return MomentsOfCalls(sums.Products, marker, vector);
    }

    private MarkerScore WithRelatives(MarkerScore score) =>
        Relatives is null ? score : score.WithVarianceTimes(Relatives.Factor);

    private double[] InFileOrder(int vector, int length)
    {
        double[] spread = new double[length];
        for (int row = 0; row < positions.Length; row++)
            spread[positions[row]] = vectors[vector][row];
        return spread;
    }

    /// <summary>The lower triangle of V.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[][] Information(ScoreSums sums, int marker)
    {
        ReadOnlySpan<double> linear = sums.Products.Linear(marker);
        ReadOnlySpan<double> raw = sums.Products.Squares(marker)[1..];
        double[][] information = new double[effects][];
        int cell = 0;
        for (int a = 0; a < effects; a++)
        {
            information[a] = new double[a + 1];
            for (int b = 0; b <= a; b++, cell++)
            {
                double ofStrata = sums.OfStrata?[marker][cell] ?? 0;
                information[a][b] = raw[cell] - Explained(Cross(linear, a), Cross(linear, b)) - ofStrata;
            }
        }

        return information;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Retained(Cholesky information, ReadOnlySpan<double> squares)
    {
        double leastRaw = LeastRawShare * Math.Abs(meanCurvature) * squares[0];
        double retained = double.PositiveInfinity;
        for (int a = 0; a < effects; a++)
        {
            double raw = Math.Max(Math.Abs(squares[CurvatureOf(a)]), leastRaw);
            retained = Math.Min(retained, information.Pivots[a] / raw);
        }

        return retained;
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
