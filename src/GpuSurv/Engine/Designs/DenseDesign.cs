using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Designs;

/// <summary>Standardised columns of doubles, stored once on the back end for all fits.</summary>
internal sealed class DenseDesign : Design
{
    // A column is a repeat if those before it explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    // Values that differ by less than this share of their size, two units in the last place, differ only by rounding.
    private const double Rounding = 4e-16;

    // A copy in floats only saves time, so it is made only where the back end has room for this many.
    private const int RoomForRounded = 4;

    private readonly Workspace workspace;
    private readonly double[] weights;
    private readonly DesignStrata? strata;

    /// <param name="job">Its workspace holds the matrix.</param>
    /// <param name="covariates">The columns.</param>
    /// <param name="rows">The positions in the columns to take, in order.</param>
    /// <param name="weights">The frequency of each row taken.</param>
    /// <param name="offset">Its values are taken at the same positions as the columns'.</param>
    /// <param name="strata">The stratum of each row taken, counted from 0.</param>
    public DenseDesign(
        Job job,
        IReadOnlyList<Covariate> covariates,
        int[] rows,
        double[] weights,
        Covariate? offset = null,
        int[]? strata = null
    )
        : this(job, covariates.Count, weights, Filler(covariates, rows, weights), Taken(offset, rows), strata) { }

    /// <param name="job">Its workspace holds the matrix.</param>
    /// <param name="count">The number of columns.</param>
    /// <param name="weights">The frequency of each row.</param>
    /// <param name="fill">
    /// Writes every value of one column as the solver is to see it, and describes the column.
    /// </param>
    /// <param name="offset">A value for each row.</param>
    /// <param name="strata">The stratum of each row, counted from 0.</param>
    public DenseDesign(
        Job job,
        int count,
        double[] weights,
        Func<int, double[], DesignColumn> fill,
        Covariate? offset = null,
        int[]? strata = null
    )
        : this(job, Centred(job, offset, weights), count, weights, fill, strata, isFixed: true) { }

    private DenseDesign(
        Job job,
        DesignOffset? offset,
        int count,
        double[] weights,
        Func<int, double[], DesignColumn> fill,
        int[]? strata,
        bool isFixed
    )
        : base(offset)
    {
        workspace = job.Workspace;
        this.weights = weights;
        this.strata = strata is null ? null : new DesignStrata(strata, weights);
        MemoryBudget.Require(
            2L * sizeof(double) * weights.Length * count,
            $"A design of {weights.Length:N0} rows by {count:N0} columns",
            "Use fewer covariates."
        );
        var matrix = new Matrix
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
            columns[j] = ClearIfConstantWithinStrata(fill(j, values), values);
            workspace.Upload(matrix.Columns[j], values);
        }

        long roundedBytes = sizeof(float) * (long)matrix.RowCount * count;
        bool rounds = isFixed && job.Backend.UsesFloats && job.Backend.WaveSize(roundedBytes) >= RoomForRounded;
        Matrix = rounds ? workspace.WithRoundedCopy(matrix) : matrix;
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
        double low = values[0];
        double high = low;
        foreach (double value in values)
        {
            low = double.MinNative(low, value);
            high = double.MaxNative(high, value);
        }

        double range = high - low;
        double perRange = 1 / range;
        if (!double.IsFinite(range))
            throw new InputException($"The values of '{name}' are too large to analyse. Rescale the column.");
        if (range <= Rounding * Math.Abs(high) || !double.IsFinite(perRange))
        {
            values.Clear();
            return new(name, low, 1, 1) { IsConstant = true };
        }

        double total = 0;
        double sum = 0;
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = (values[i] - low) * perRange;
            total += weights[i];
            sum += weights[i] * values[i];
        }

        double mean = sum / total;
        double squares = 0;
        for (int i = 0; i < values.Length; i++)
            squares += weights[i] * (values[i] - mean) * (values[i] - mean);
        double deviation = Math.Sqrt(squares / total);
        double perDeviation = 1 / deviation;
        for (int i = 0; i < values.Length; i++)
            values[i] = (values[i] - mean) * perDeviation;
        return new(name, low + mean * range, deviation * range, Math.Max(mean, 1 - mean) * perDeviation);
    }

    /// <summary>
    /// Other columns, taken as they are, over the same rows and with the same offset. Only these may be overwritten.
    /// </summary>
    public DenseDesign Alike(Job job, int count, Func<int, double[], DesignColumn> fill) =>
        new(job, Offset, count, weights, fill, strata: null, isFixed: false);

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

    public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors) =>
        request.Over(Matrix, extras, factors);

    /// <summary>With strata, the constant may be a different one in each.</summary>
    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns)
    {
        if (columns.Count == 0)
            return [];
        using Workspace scope = workspace.Scope();
        double[][] gram = WeightedGram(scope, columns);
        strata?.CentreWithin(gram, columns.Select(j => scope.Download(Matrix.Columns[j], weights.Length)));
        double leastPivot = Unexplained * weights.Sum();
        var factor = new Cholesky(gram, _ => leastPivot);
        return [.. columns.Where((_, place) => !factor.IsKept(place))];
    }

    protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors) =>
        batch.Workspace.Multiply(
            new MatrixProduct
            {
                Matrix = Matrix,
                Input = batch.Parameters,
                Output = predictors,
                Fits = fits,
            }
        );

    private static Func<int, double[], DesignColumn> Filler(
        IReadOnlyList<Covariate> covariates,
        int[] rows,
        double[] weights
    ) =>
        (j, values) =>
        {
            Take(covariates[j].Values as double[] ?? [.. covariates[j].Values], rows, values);
            return Standardise(covariates[j].Name, values, weights);
        };

    private static DesignOffset? Centred(Job job, Covariate? offset, double[] weights) =>
        offset is null ? null : new(job.Workspace, offset, weights);

    private static Covariate? Taken(Covariate? column, int[] rows) =>
        column is null ? null : new(column.Name, Array.ConvertAll(rows, row => column.Values[row]));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Take(double[] source, int[] rows, double[] target)
    {
        for (int i = 0; i < rows.Length; i++)
            target[i] = source[rows[i]];
    }

    /// <summary>Such a column is treated as a constant, so that a penalty cannot let it in either.</summary>
    private DesignColumn ClearIfConstantWithinStrata(DesignColumn column, double[] values)
    {
        if (strata is null || column.IsConstant || column.IsAlwaysFree || !strata.IsConstantWithin(values))
            return column;
        Array.Clear(values);
        return column with { IsConstant = true, VariesBetweenStrata = true };
    }

    /// <summary>X'WX for some columns.</summary>
    private double[][] WeightedGram(Workspace scope, IReadOnlyList<int> columns)
    {
        int size = columns.Count;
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
        return scope.Download(sets.Rows, size, size);
    }
}
