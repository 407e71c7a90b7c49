using System.Numerics.Tensors;
using GpuSurv.Engine.Samples;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// Score tests of changes to a fitted log hazard. A change is a vector over the cells of a grid, for each of
/// <see cref="Strata"/>. Every stratum has its own parameters, so its scores are adjusted by themselves and then
/// summed. Under a sandwich the variance is that of the independent units' scores (Boos 1992).
/// </summary>
internal sealed class ShapeTests
{
    // However few a stratum's events, fitting it is taken to leave this share of its scores' variance.
    private const double LeastShareLeft = 0.25;

    private readonly Population population;
    private readonly AdjustedScores[] strata;
    private readonly int cellCount;

    // Where there are strata, the events in each that is judged.
    private readonly Dictionary<AdjustedScores, double> events = [];

    /// <summary>The level of each stratum's hazard is allowed for from the start.</summary>
    public ShapeTests(IntervalData data, CellGrid grid, FitResult fit)
    {
        population = data.Population;
        cellCount = grid.Count;
        double[] predictors = CellScores.Predictors(data, fit);
        Baseline[] baselines = JudgedStrata.Baselines(fit);
        double[]? allEvents = data.StratumNames is null ? null : JudgedStrata.Events(data);
        List<AdjustedScores> judged = [];
        foreach (int stratum in JudgedStrata.Of(data))
        {
            var cells = new CellScores(data, grid, baselines[stratum], predictors, stratum);
            if (!cells.IsFinite)
                continue;
            judged.Add(new(cells));
            if (allEvents is not null)
                events.Add(judged[^1], allEvents[stratum]);
        }

        strata = [.. judged];
        Exposure = SumByCell(strata.Select(stratum => stratum.Cells.Exposure));
        IEnumerable<int> rowsWithEvents = Enumerable.Range(0, data.Count).Where(row => population.HasEvent[row]);
        EventWeight = rowsWithEvents.Sum(row => CellScores.VarianceWeight(population, row)) / population.WeightedEvents;
        AllowCut(0);
    }

    /// <summary>The strata that are judged.</summary>
    public IEnumerable<CellScores> Strata => strata.Select(stratum => stratum.Cells);

    /// <summary>As <see cref="CellScores.Exposure"/>, over those strata.</summary>
    public double[] Exposure { get; }

    /// <summary>The weight of a typical event: 1 where weights count subjects.</summary>
    public double EventWeight { get; }

    /// <summary>What <see cref="CellScores.Products"/> is as a multiple of the information.</summary>
    private double ProductWeight => population.NeedsSandwich ? 1 : EventWeight;

    /// <summary>
    /// What the largest of some chi-squared statistics exceeds with at most a given chance, by Bonferroni's bound.
    /// </summary>
    public static double Threshold(double level, int tests = 1) =>
        Math.Pow(Normal.InvCDF(0, 1, level / (2 * Math.Max(1, tests))), 2);

    /// <summary>Allows for one change in every stratum, each to its own extent.</summary>
    public void Allow(double[] change)
    {
        foreach (AdjustedScores stratum in strata)
            stratum.Allow(change);
    }

    /// <summary>Allows for the step that a cut at the start of a cell permits.</summary>
    public void AllowCut(int first) =>
        Allow([.. Enumerable.Range(0, cellCount).Select(cell => cell >= first ? 1.0 : 0)]);

    /// <summary>The score statistic of a change, as a normal deviate; 0 if it is already allowed for.</summary>
    public double Deviate(double[][] change)
    {
        (double score, _, double variance) = Moments(change);
        return variance > 0 ? Math.CopySign(Math.Sqrt(ForFewUnits(score * score / variance)), score) : 0;
    }

    /// <summary>What the deviance would fall by, on average, if a change were true and were made.</summary>
    public double Deviance(double[][] change)
    {
        (_, double information, double variance) = Moments(change);
        return variance > 0 ? information * information / variance : 0;
    }

    /// <summary>
    /// By cell, the chi-squared statistic of a cut at its start: that of one step in all strata, or else the largest of
    /// a single stratum, so that opposite misfits do not cancel.
    /// </summary>
    public double[] Cuts()
    {
        double[] statistics = Cuts(SumByCell(strata.Select(stratum => stratum.Score)), strata);
        if (strata.Length > 1)
        {
            // Far in the tail, a chi-squared statistic that is larger by 2 log S is S times as rare.
            double allowance = 2 * Math.Log(strata.Length);
            foreach (AdjustedScores stratum in strata)
                statistics =
                [
                    .. statistics.Zip(Cuts(stratum.Score, [stratum]), (best, own) => Math.Max(best, own - allowance)),
                ];
        }

        return statistics;
    }

    /// <summary>
    /// By cell, what a cut at its start would gain over all strata, on average, if a change were true.
    /// </summary>
    public double[] CutsUnder(double[][] change)
    {
        double[] Gains(AdjustedScores stratum, double[] own) =>
            Cuts(Array.ConvertAll(stratum.Times(own), product => product / ProductWeight), [stratum]);
        return SumByCell(strata.Zip(change, Gains));
    }

    /// <summary>By cell, the sum from it on: the score of a step at its start.</summary>
    private static double[] TailSums(double[] byCell)
    {
        double[] sums = [.. byCell];
        for (int cell = sums.Length - 2; cell >= 0; cell--)
            sums[cell] += sums[cell + 1];
        return sums;
    }

    private static double[] Scaled(double[] values, double factor) => Array.ConvertAll(values, value => factor * value);

    private (double Score, double Information, double Variance) Moments(double[][] change)
    {
        double score = 0;
        double squares = 0;
        double variance = 0;
        Dictionary<int, double> byUnit = [];
        foreach ((AdjustedScores stratum, double[] own) in strata.Zip(change))
        {
            double square = stratum.Square(own);
            if (square == 0)
                continue;
            double inflation = Inflation(stratum);
            score += AdjustedScores.Dot(own, stratum.Score);
            squares += square;
            variance += inflation * square;
            foreach ((int unit, double[] unitScore) in stratum.UnitScores)
                byUnit[unit] =
                    byUnit.GetValueOrDefault(unit) + Math.Sqrt(inflation) * AdjustedScores.Dot(own, unitScore);
        }

        if (population.NeedsSandwich)
            variance = byUnit.Values.Sum(sum => sum * sum);
        return (score, squares / ProductWeight, variance);
    }

    /// <summary>
    /// With O events where E were expected, the variance in hand is about O, which is nil where the events stop. Adding
    /// the size of the score gives about (O − E)²/max(O, E), which stays near the likelihood ratio in small counts and
    /// tends to the score test in large ones.
    /// </summary>
    private double[] Cuts(double[] scores, AdjustedScores[] among)
    {
        double[] totals = TailSums(scores);
        double[] variances = VariancesOfSteps(among);
        double[] statistics = new double[cellCount];
        for (int cell = 1; cell < cellCount; cell++)
        {
            double total = totals[cell];
            if (total != 0)
                statistics[cell] = ForFewUnits(total * total / (variances[cell] + EventWeight * Math.Abs(total)));
        }

        return statistics;
    }

    private double[] VariancesOfSteps(AdjustedScores[] among)
    {
        if (!population.NeedsSandwich)
            return SumByCell(among.Select(stratum => Scaled(stratum.SquaresOfSteps(), Inflation(stratum))));

        // A unit may have subjects in several strata.
        ILookup<int, double[]> byUnit = among
            .SelectMany(
                stratum => stratum.UnitScores,
                (stratum, unit) => (unit.Unit, Score: Scaled(unit.Score, Math.Sqrt(Inflation(stratum))))
            )
            .ToLookup(unit => unit.Unit, unit => unit.Score);
        return SumByCell(byUnit.Select(scores => Array.ConvertAll(TailSums(SumByCell(scores)), sum => sum * sum)));
    }

    /// <summary>
    /// Fitting K parameters to m events leaves (m − K)/m of the sum of squares, as in a regression. Over many small
    /// strata that is far from all of it.
    /// </summary>
    private double Inflation(AdjustedScores stratum) =>
        events.TryGetValue(stratum, out double count)
            ? 1 / Math.Max(LeastShareLeft, 1 - stratum.Parameters / count)
            : 1;

    /// <summary>
    /// (ΣU)²/ΣU² over G units cannot exceed G, however bad the fit. It is a function of Student's t, and this is the
    /// chi-squared statistic with nearly the same tail, −(G − 1.5)·log(1 − statistic/G) (Wallace 1959).
    /// </summary>
    private double ForFewUnits(double statistic)
    {
        // Past this share any test rejects. It keeps the result finite, and the statistics in their order.
        const double LargestShare = 0.999;
        if (!population.NeedsSandwich)
            return statistic;
        double units = population.Units.Total;
        double share = Math.Min(statistic / units, LargestShare);
        double beyond = Math.Max(0, statistic - LargestShare * units);
        return beyond - (units - 1.5) * Math.Log(1 - share);
    }

    private double[] SumByCell(IEnumerable<double[]> vectors)
    {
        double[] sum = new double[cellCount];
        foreach (double[] vector in vectors)
            TensorPrimitives.Add(sum, vector, sum);
        return sum;
    }
}
