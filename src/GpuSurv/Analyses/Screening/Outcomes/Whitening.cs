using System.Numerics.Tensors;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// Turns a null model's cross terms X into W = XL, where LL′ is the nuisance parameters' covariance. What those
/// parameters explain of a marker's information is then ‖W′z‖², which needs no cancelling, so coarse vectors serve.
/// </summary>
internal static class Whitening
{
    // With a smaller share of a variance left for its pivot, rounding would decide the factor.
    private const double LeastPivotShare = 1e-12;

    /// <summary>
    /// The columns of W, for the common parameters and then each stratum's. Each is valid until the next. Null if a
    /// covariance has no sound factor.
    /// </summary>
    public static IEnumerable<double[]>? Of(NullModel model)
    {
        Cholesky? common = Factor(model.NuisanceCovariance);
        Cholesky?[] ofStrata = [.. model.Strata.Select(stratum => Factor(stratum.Covariance))];
        if (common is null || ofStrata.Contains(null))
            return null;
        int rows = model.Rows.Length;
        IEnumerable<double[]> Own(StratumTerms stratum, int place) =>
            Columns(stratum.Cross[0], ofStrata[place]!, stratum.Rows.Length)
                .Select(column => Spread(column, stratum.Rows, rows));
        return Columns(model.Cross(0), common, rows).Concat(model.Strata.SelectMany(Own));
    }

    /// <summary>A parameter that is held fixed has no variance, and is left out.</summary>
    private static Cholesky? Factor(double[][] covariance)
    {
        var factor = new Cholesky(covariance, a => LeastPivotShare * Math.Abs(covariance[a][a]));
        bool IsSound(int a) => factor.IsKept(a) || covariance[a][a] == 0;
        return Enumerable.Range(0, covariance.Length).All(IsSound) ? factor : null;
    }

    private static IEnumerable<double[]> Columns(double[][] cross, Cholesky factor, int rows)
    {
        double[] column = new double[rows];
        foreach (int j in Enumerable.Range(0, cross.Length).Where(factor.IsKept))
        {
            Array.Clear(column);
            for (int k = j; k < cross.Length; k++)
                TensorPrimitives.MultiplyAdd(cross[k].AsSpan(0, rows), factor.Lower(k, j), column, column);
            yield return column;
        }
    }

    private static double[] Spread(double[] byPlace, int[] rowOfPlace, int rows)
    {
        double[] byRow = new double[rows];
        for (int place = 0; place < byPlace.Length; place++)
            byRow[rowOfPlace[place]] += byPlace[place];
        return byRow;
    }
}
