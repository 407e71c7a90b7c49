using System.Numerics;
using GpuSurv.Contracts;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>An independent unit's part in the variance of a score. Its rows are neighbours.</summary>
/// <param name="End">The row after its last.</param>
/// <param name="Copies">How many independent copies of it the data hold.</param>
/// <param name="Correlation">Of the residuals of two of its subjects.</param>
/// <param name="Leverage">
/// What centring within its stratum takes from the variance, for each unit of the square of its Σ z·σ. Among n alike
/// subjects it is 1/(n − 1), which matters where strata are small or clusters few.
/// </param>
internal readonly record struct UnitModel(int End, double Copies, double Correlation, double Leverage)
{
    /// <summary>The units of some rows that are in order of their clusters.</summary>
    /// <param name="totals">Each row's residual, times its frequency and sampling weight.</param>
    /// <param name="frequencies">By row.</param>
    /// <param name="variances">As <see cref="ResidualModel.Variances"/>.</param>
    /// <param name="terms">Has the clusters and the strata.</param>
    public static UnitModel[] Fit(double[] totals, double[] frequencies, double[] variances, SandwichTerms terms)
    {
        int[] rows = [.. Enumerable.Range(0, totals.Length)];
        int UnitOf(int row) => terms.Clusters?[row] ?? row;
        double CopiesOf(int row) => terms.Clusters is null ? frequencies[row] : 1;
        double Deviations(IEnumerable<int> some) => some.Sum(row => frequencies[row] * Math.Sqrt(variances[row]));

        // Large clusters are seldom as alike as small ones, so those of each power of two have their own correlation.
        int SizeClass(int[] unit) => BitOperations.Log2((ulong)unit.Sum(row => frequencies[row]));
        int[][] units = [.. rows.GroupBy(UnitOf).Select(unit => unit.ToArray())];
        Dictionary<int, double> correlations = terms.Clusters is null
            ? []
            : units.GroupBy(SizeClass).ToDictionary(alike => alike.Key, CorrelationOf);
        Dictionary<int, double> leverages = rows.GroupBy(row => terms.Strata[row])
            .ToDictionary(stratum => stratum.Key, LeverageOf);
        return Array.ConvertAll(units, unit => new UnitModel(
            unit[^1] + 1,
            CopiesOf(unit[0]),
            correlations.GetValueOrDefault(SizeClass(unit)),
            unit.Average(row => leverages[terms.Strata[row]])
        ));

        // The sum of the residuals' products over all pairs, over that of their standard deviations' products.
        double CorrelationOf(IEnumerable<int[]> clusters)
        {
            double products = 0;
            double expected = 0;
            foreach (int[] cluster in clusters.Where(cluster => cluster.Sum(row => frequencies[row]) > 1))
            {
                products +=
                    Square(cluster.Sum(row => totals[row]))
                    - cluster.Sum(row => Square(totals[row]) / frequencies[row]);
                expected += Square(Deviations(cluster)) - cluster.Sum(row => frequencies[row] * variances[row]);
            }

            return expected > 0 ? Math.Clamp(products / expected, -1, 1) : 0;
        }

        double LeverageOf(IEnumerable<int> stratum)
        {
            double count = 0;
            double squares = 0;
            foreach (IGrouping<int, int> unit in stratum.GroupBy(UnitOf))
            {
                double copies = CopiesOf(unit.First());
                count += copies;
                squares += Square(unit.Sum(row => totals[row])) / copies;
            }

            double deviations = Deviations(stratum);
            return count >= 2 && deviations > 0 ? squares / Square(deviations) * count / (count - 1) : 0;
        }
    }

    private static double Square(double value) => value * value;
}
