using System.Numerics;
using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>
/// The variances and tails of markers' scores where there are clusters or sampling weights, or the model is not
/// trusted. It keeps the null model's rows in order of their clusters.
/// </summary>
internal sealed class SandwichScores
{
    // Two atoms in each of so many bins tell a genotype's values apart, and keep a continuous marker's shape.
    private const int MarkerBins = 4;

    private readonly int[] positions;
    private readonly CovariateRegression regression;
    private readonly ResidualClass[] classes;
    private readonly UnitModel[] units;
    private readonly Subject[] subjects;
    private readonly double dispersion;

    /// <param name="model">Has one effect, and <see cref="NullModel.Sandwich"/>.</param>
    /// <param name="rowPositions">Where each of its rows stands in the marker file.</param>
    public SandwichScores(NullModel model, int[] rowPositions)
    {
        int[] order = ClusterOrder(model.Sandwich!.Clusters, rowPositions.Length);
        T[] Ordered<T>(T[] byRow) => Array.ConvertAll(order, row => byRow[row]);
        SandwichTerms terms = model.Sandwich.Take(order);
        double[] totals = Ordered(model.Residuals(0));
        double[] curvature = Ordered(model.Curvature(0, 0));
        double[] frequencies = Ordered(model.Frequencies);
        positions = Ordered(rowPositions);
        regression = new(terms.Covariates, terms.Strata, Array.ConvertAll(curvature, Math.Abs));
        var residuals = new ResidualModel(totals, frequencies, Ordered(model.HasEvent), terms);
        classes = residuals.Classes;
        units = UnitModel.Fit(totals, frequencies, residuals.Variances, terms);
        subjects = new Subject[order.Length];
        foreach (ResidualClass each in Array.FindAll(classes, each => each.Variance > 0))
        {
            foreach (int row in each.Rows)
            {
                // Within a class, a larger variance stands for more events and not for larger ones.
                double variance = frequencies[row] * residuals.Variances[row];
                double count = variance / each.Variance;
                double deviation = frequencies[row] * Math.Sqrt(residuals.Variances[row]);
                subjects[row] = new(
                    totals[row],
                    curvature[row],
                    deviation,
                    variance,
                    count * each.Third,
                    count * each.Fourth
                );
            }
        }

        dispersion = subjects.Sum(subject => subject.Variance) / Math.Abs(curvature.Sum());
    }

    /// <summary>Fills in <see cref="ScoreSums.OfUnits"/> for some markers.</summary>
    public void Add(ScoreSums sums, int[] markers, int threads) =>
        MarkerLanes.ForEach(sums.Block, sums.Products, markers, positions, threads, (together, values) =>
        {
            regression.Residualise(values);
            Sum(values, together, sums.OfUnits!);
        });

    /// <summary>As <see cref="SandwichSums.Test"/>.</summary>
    public SandwichScore Test(ScoreSums sums, int marker, double score, double information) =>
        sums.OfUnits![marker].Test(score, information, dispersion);

    /// <summary>
    /// The natural logarithm of the chance of a score at least as large as a marker's, with either sign.
    /// </summary>
    public double LogP(ScoreSums sums, int marker, SandwichScore score)
    {
        var adjusted = new Atoms[classes.Length];
        MarkerLanes.ForEach(sums.Block, sums.Products, [marker], positions, 1, (_, values) =>
        {
            regression.Residualise(values);
            for (int k = 0; k < classes.Length; k++)
                adjusted[k] = Atoms.Of(FirstLane(values, classes[k].Rows), classes[k].Frequencies, MarkerBins);
        });
        return new ScoreTail(adjusted, classes, score.Variance).LogP(score.Score);
    }

    /// <summary>Clusters of one size are neighbours, so that the processor can foresee where each ends.</summary>
    private static int[] ClusterOrder(int[]? clusters, int rows)
    {
        IEnumerable<int> all = Enumerable.Range(0, rows);
        if (clusters is null)
            return [.. all];
        IEnumerable<IGrouping<int, int>> groups = all.GroupBy(row => clusters[row]);
        return [.. groups.OrderBy(cluster => cluster.Count()).SelectMany(cluster => cluster)];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] FirstLane(ReadOnlySpan<Vector<double>> values, int[] rows)
    {
        double[] lane = GC.AllocateUninitializedArray<double>(rows.Length);
        for (int place = 0; place < rows.Length; place++)
            lane[place] = values[rows[place]][0];
        return lane;
    }

    /// <summary>With a correlation ρ, a unit's expected square is ρ(Σ z·σ)² + (1 − ρ)Σ z²σ².</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sum(ReadOnlySpan<Vector<double>> values, ReadOnlySpan<int> markers, SandwichSums[] sums)
    {
        Vector<double> empirical = default;
        Vector<double> expected = default;
        Vector<double> expectedSquares = default;
        Vector<double> second = default;
        Vector<double> third = default;
        Vector<double> fourth = default;
        Vector<double> information = default;
        int row = 0;
        foreach (ref readonly UnitModel unit in units.AsSpan())
        {
            Vector<double> score = default;
            Vector<double> deviation = default;
            Vector<double> variance = default;
            for (; row < unit.End; row++)
            {
                ref readonly Subject subject = ref subjects[row];
                Vector<double> value = values[row];
                Vector<double> square = value * value;
                score += value * subject.Residual;
                deviation += value * subject.Deviation;
                variance += square * subject.Variance;
                third += square * value * subject.Third;
                fourth += square * square * subject.Fourth;
                information += square * subject.Curvature;
            }

            double perCopy = 1 / unit.Copies;
            Vector<double> alike = deviation * deviation * perCopy;
            Vector<double> own = alike * (unit.Correlation + unit.Leverage) + variance * (1 - unit.Correlation);
            empirical += score * score * perCopy + alike * unit.Leverage;
            expected += own;
            expectedSquares += own * own * perCopy;
            second += variance;
        }

        for (int lane = 0; lane < markers.Length; lane++)
            sums[markers[lane]] = new(
                empirical[lane],
                expected[lane],
                expectedSquares[lane],
                second[lane],
                third[lane],
                fourth[lane],
                information[lane]
            );
    }

    /// <summary>A row's terms, and its residual's moments under the working model, all times its frequency.</summary>
    private readonly record struct Subject(
        double Residual,
        double Curvature,
        double Deviation,
        double Variance,
        double Third,
        double Fourth
    );
}
