using MathNet.Numerics.Distributions;

namespace GpuSurv;

/// <summary>
/// Score tests of changes to a fitted log hazard. A change is a vector over the cells of a grid. Once a change is
/// allowed for, the scores of all others are their residuals from it, as when a variable enters a regression.
/// </summary>
internal sealed class ShapeTests
{
    // A change is one of those allowed for if they explain all but this share of its variance.
    private const double Unexplained = 1e-8;

    private readonly CellScores cells;
    private readonly double[] score;
    private readonly double[][] covariance;

    public ShapeTests(CellScores cells)
    {
        this.cells = cells;
        score = [.. cells.Score];
        covariance = Array.ConvertAll(cells.Covariance, double[] (line) => [.. line]);
        Allow(Step(0));
    }

    /// <summary>
    /// What the largest of some chi-squared statistics exceeds with at most a given chance, by Bonferroni's bound.
    /// </summary>
    public static double Threshold(double level, int tests = 1) =>
        Math.Pow(Normal.InvCDF(0, 1, level / (2 * Math.Max(1, tests))), 2);

    /// <summary>The change that a cut at the start of a cell permits.</summary>
    public double[] Step(int first) => [.. score.Select((_, cell) => cell >= first ? 1.0 : 0)];

    public void Allow(double[] change)
    {
        double[] with = Times(covariance, change);
        double variance = Dot(change, with);
        if (!(variance > Unexplained * Dot(change, Times(cells.Covariance, change))))
            return;
        double move = Dot(change, score) / variance;
        for (int a = 0; a < score.Length; a++)
        {
            score[a] -= move * with[a];
            double slope = with[a] / variance;
            double[] line = covariance[a];
            for (int b = 0; b < line.Length; b++)
                line[b] -= slope * with[b];
        }
    }

    /// <summary>The score statistic of a change, as a normal deviate; 0 if it is already allowed for.</summary>
    public double Deviate(double[] change) =>
        Deviance(change) is > 0 and var information
            ? Dot(change, score) / cells.EventWeight / Math.Sqrt(information)
            : 0;

    /// <summary>What the deviance would fall by, on average, if a change were true and were made.</summary>
    public double Deviance(double[] change)
    {
        double variance = Dot(change, Times(covariance, change));
        bool isNew = variance > Unexplained * Dot(change, Times(cells.Covariance, change));
        return isNew ? variance / (cells.EventWeight * cells.EventWeight) : 0;
    }

    /// <summary>By cell, the chi-squared statistic of a cut at its start.</summary>
    public double[] Cuts() => Cuts(score);

    /// <summary>The same, as they would be on average if a change were true.</summary>
    public double[] CutsUnder(double[] change) =>
        Cuts(Array.ConvertAll(Times(covariance, change), value => value / cells.EventWeight));

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);

    private static double[] Times(double[][] matrix, double[] vector) =>
        Array.ConvertAll(matrix, line => Dot(line, vector));

    /// <summary>
    /// With O events where E were expected, the variance in hand is about O, which is nil where the events stop. Adding
    /// the size of the score gives about (O − E)²/max(O, E), which stays near the likelihood ratio in small counts and
    /// tends to the score test in large ones.
    /// </summary>
    private double[] Cuts(double[] scores)
    {
        double[] statistics = new double[scores.Length];
        double total = 0;
        double variance = 0;
        for (int cell = scores.Length - 1; cell > 0; cell--)
        {
            double[] line = covariance[cell];
            total += scores[cell];
            variance += line[cell];
            for (int later = cell + 1; later < line.Length; later++)
                variance += 2 * line[later];
            statistics[cell] =
                total == 0 ? 0 : total * total / (Math.Max(0, variance) + cells.EventWeight * Math.Abs(total));
        }

        return statistics;
    }
}
