using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>The columns that coefficients multiply. A likelihood reaches them only through these products.</summary>
internal abstract class Design
{
    public abstract IReadOnlyList<DesignColumn> Columns { get; }

    /// <summary>The padded number of rows.</summary>
    public abstract int RowCount { get; }

    /// <summary>Each listed fit's linear predictors.</summary>
    public abstract void Multiply(Batch batch, FitList fits, DoubleRows predictors);

    /// <summary>Writes X'·residuals to the coefficients' places in the batch's gradient.</summary>
    public abstract void Project(Batch batch, FitList fits, DoubleRows residuals);

    /// <summary>As <see cref="GramProduct"/>.</summary>
    public abstract void Gram(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors);

    /// <summary>As <see cref="IFitProblem.Aliased"/>.</summary>
    public abstract IReadOnlyList<int> Aliased(IReadOnlyList<int> columns);
}

/// <summary>Standardised columns of doubles, stored once on the back end for all fits.</summary>
internal sealed class DenseDesign : Design
{
    // A column is a repeat if those before it explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    private readonly Workspace workspace;
    private readonly double[] weights;

    /// <param name="job">Its workspace holds the matrix.</param>
    /// <param name="covariates">The columns.</param>
    /// <param name="rows">The positions in the columns to take, in order.</param>
    /// <param name="weights">The frequency of each row taken.</param>
    public DenseDesign(Job job, IReadOnlyList<Covariate> covariates, int[] rows, double[] weights)
        : this(job, covariates.Count, weights, (j, values) =>
        {
            Take(covariates[j].Values as double[] ?? [.. covariates[j].Values], rows, values);
            return Standardise(covariates[j].Name, values, weights);
        }) { }

    /// <param name="job">Its workspace holds the matrix.</param>
    /// <param name="count">The number of columns.</param>
    /// <param name="weights">The frequency of each row.</param>
    /// <param name="fill">
    /// Writes every value of one column as the solver is to see it, and describes the column.
    /// </param>
    public DenseDesign(Job job, int count, double[] weights, Func<int, double[], DesignColumn> fill)
    {
        (workspace, this.weights) = (job.Workspace, weights);
        MemoryBudget.Require(
            2L * sizeof(double) * weights.Length * count,
            $"A design of {weights.Length:N0} rows by {count:N0} columns",
            "Use fewer covariates."
        );
        Matrix = new Matrix
        {
            Columns = workspace.NewRows(count, weights.Length),
            ColumnCount = count,
            RowCount = Doubles.Pad(weights.Length),
        };
        var columns = new DesignColumn[count];
        double[] values = new double[weights.Length];
        for (int j = 0; j < columns.Length; j++)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            columns[j] = fill(j, values);
            workspace.Upload(Matrix.Columns[j], values);
        }

        Columns = columns;
    }

    public Matrix Matrix { get; }

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override int RowCount => Matrix.RowCount;

    /// <summary>
    /// Centres and scales in place. Sums are taken relative to the range, so that values near 1e9 or 1e-200 lose
    /// nothing.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static DesignColumn Standardise(string name, Span<double> values, ReadOnlySpan<double> weights)
    {
        double low = values[0],
            high = low,
            total = 0,
            sum = 0,
            squares = 0;
        foreach (double value in values)
            (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
        double range = high - low,
            inverse = 1 / range;
        if (!double.IsFinite(range))
            throw new InputException($"The values of '{name}' are too large to analyse. Rescale the column.");
        if (range <= 4e-16 * Math.Abs(high) || !double.IsFinite(inverse))
        {
            values.Clear();
            return new(name, low, 1, 1) { IsConstant = true };
        }

        for (int i = 0; i < values.Length; i++)
        {
            values[i] = (values[i] - low) * inverse;
            total += weights[i];
            sum += weights[i] * values[i];
        }

        double mean = sum / total;
        for (int i = 0; i < values.Length; i++)
            squares += weights[i] * (values[i] - mean) * (values[i] - mean);
        double spread = Math.Sqrt(squares / total),
            gain = 1 / spread;
        for (int i = 0; i < values.Length; i++)
            values[i] = (values[i] - mean) * gain;
        return new(name, low + mean * range, spread * range, Math.Max(mean, 1 - mean) * gain);
    }

    public override void Multiply(Batch batch, FitList fits, DoubleRows predictors) =>
        batch.Workspace.Multiply(
            new MatrixProduct
            {
                Matrix = Matrix,
                Input = batch.Parameters,
                Output = predictors,
                Fits = fits,
            }
        );

    public override void Project(Batch batch, FitList fits, DoubleRows residuals) =>
        batch.Workspace.Project(
            new MatrixProduct
            {
                Matrix = Matrix,
                Input = residuals,
                Output = batch.Gradient,
                Fits = fits,
            }
        );

    public override void Gram(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors) =>
        batch.Workspace.Gram(request.Over(Matrix, extras, factors));

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns)
    {
        int size = columns.Count;
        if (size == 0)
            return [];
        using Workspace scope = workspace.Scope();
        var sets = new WorkingSets
        {
            Parameters = new IntRows(scope.Copy([.. columns]), 0),
            Sizes = scope.Copy([size]),
            Known = scope.NewInts(1),
            Rows = scope.NewRows(size, size),
            RowsPerFit = size,
        };
        scope.Gram(
            new GramProduct
            {
                Matrix = Matrix,
                Sets = sets,
                Fits = new(scope.NewInts(1), 1),
                Extras = 0,
                Factors = new(scope.Copy(weights), 0),
                LargestSet = size,
            }
        );
        double least = Unexplained * weights.Sum();
        var factor = new Cholesky(scope.Download(sets.Rows, size, size), _ => least);
        return [.. columns.Where((_, place) => !factor.IsKept(place))];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Take(double[] source, int[] rows, double[] target)
    {
        for (int i = 0; i < rows.Length; i++)
            target[i] = source[rows[i]];
    }
}
