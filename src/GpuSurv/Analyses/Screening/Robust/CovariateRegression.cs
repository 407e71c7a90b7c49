using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>Weighted least squares on some covariates and a level for each stratum, for many responses.</summary>
internal sealed class CovariateRegression
{
    // A covariate is a repeat if the strata and those before it explain all but this share of its sum of squares.
    private const double Unexplained = 1e-10;

    private readonly int[] strata;
    private readonly double[] weights;
    private readonly double[] inverseTotals;

    // By row and column: orthonormal under the weights, and orthogonal to the strata.
    private readonly double[] basis;
    private readonly int columns;

    /// <param name="covariates">By covariate and row.</param>
    /// <param name="strata">By row, from 0.</param>
    /// <param name="weights">By row; not negative.</param>
    public CovariateRegression(double[][] covariates, int[] strata, double[] weights)
    {
        this.strata = strata;
        this.weights = weights;
        inverseTotals = Array.ConvertAll(SumByStratum(weights), total => total > 0 ? 1 / total : 0);
        List<double[]> orthonormal = Orthonormalise(covariates);
        columns = orthonormal.Count;
        basis = new double[weights.Length * columns];
        for (int j = 0; j < columns; j++)
        {
            for (int row = 0; row < weights.Length; row++)
                basis[row * columns + j] = orthonormal[j][row];
        }
    }

    /// <summary>Replaces the response in each lane by its residuals.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Residualise(Span<Vector<double>> values)
    {
        var levels = new Vector<double>[inverseTotals.Length];
        var slopes = new Vector<double>[columns];
        for (int row = 0; row < values.Length; row++)
        {
            Vector<double> weighted = values[row] * weights[row];
            levels[strata[row]] += weighted;
            ReadOnlySpan<double> own = basis.AsSpan(row * slopes.Length, slopes.Length);
            for (int j = 0; j < slopes.Length; j++)
                slopes[j] += weighted * own[j];
        }

        for (int stratum = 0; stratum < levels.Length; stratum++)
            levels[stratum] *= inverseTotals[stratum];
        for (int row = 0; row < values.Length; row++)
        {
            Vector<double> fitted = levels[strata[row]];
            ReadOnlySpan<double> own = basis.AsSpan(row * slopes.Length, slopes.Length);
            for (int j = 0; j < slopes.Length; j++)
                fitted += slopes[j] * own[j];
            values[row] -= fitted;
        }
    }

    /// <summary>The fitted values of one response.</summary>
    public double[] Fit(double[] response)
    {
        Vector<double>[] residuals = Array.ConvertAll(response, Vector.Create);
        Residualise(residuals);
        return [.. response.Select((value, row) => value - residuals[row][0])];
    }

    /// <summary>By the modified method of Gram and Schmidt.</summary>
    private List<double[]> Orthonormalise(double[][] covariates)
    {
        List<double[]> kept = [];
        foreach (double[] covariate in covariates)
        {
            double[] column = CentredWithinStrata(covariate);
            foreach (double[] earlier in kept)
                TensorPrimitives.MultiplyAdd(earlier, -Product(earlier, column), column, column);
            double squares = Product(column, column);
            if (!(squares > Unexplained * Product(covariate, covariate)))
                continue;
            TensorPrimitives.Divide(column, Math.Sqrt(squares), column);
            kept.Add(column);
        }

        return kept;
    }

    private double[] CentredWithinStrata(double[] values)
    {
        double[] column = new double[values.Length];
        TensorPrimitives.Multiply(values, weights, column);
        double[] totals = SumByStratum(column);
        for (int row = 0; row < column.Length; row++)
            column[row] = values[row] - totals[strata[row]] * inverseTotals[strata[row]];
        return column;
    }

    private double[] SumByStratum(double[] byRow)
    {
        double[] sums = new double[strata.Max() + 1];
        for (int row = 0; row < byRow.Length; row++)
            sums[strata[row]] += byRow[row];
        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Product(double[] a, double[] b)
    {
        double sum = 0;
        for (int row = 0; row < a.Length; row++)
            sum += weights[row] * a[row] * b[row];
        return sum;
    }
}
