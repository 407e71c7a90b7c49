using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Designs;

/// <summary>
/// Covariates and then markers, for one wave. Every gradient covers every marker, straight from the packed data, so the
/// solver's optimality conditions are the full problem's. Only the markers that reach a working set are unpacked, into
/// the slots of a dense matrix.
/// </summary>
internal sealed class JointDesign : Design
{
    // A matrix that has filled up is replaced by one with a quarter more room, and at least so many slots more.
    private const int LeastSpareSlots = 16;

    private readonly IFitProblem problem;
    private readonly double[][] covariates;
    private readonly MarkerColumns markers;
    private readonly HashSet<int>[]? allowed;
    private readonly Workspace workspace;
    private readonly int rows;
    private readonly Dictionary<int, int> slots = [];
    private readonly List<int> unpacked = [];

    // By fit: a value for each marker, first its coefficient and then its gradient.
    private readonly double[][] buffers;
    private readonly IntRows sets;
    private Matrix matrix;
    private int capacity;
    private int written;

    /// <param name="batch">The wave.</param>
    /// <param name="problem">The model with all the columns.</param>
    /// <param name="covariates">The standardised columns before the markers.</param>
    /// <param name="markers">The rest.</param>
    /// <param name="allowed">
    /// For each fit, the markers that it may use; to it, any other is a column of zeros. Null for all.
    /// </param>
    public JointDesign(
        Batch batch,
        IFitProblem problem,
        double[][] covariates,
        MarkerColumns markers,
        HashSet<int>[]? allowed
    )
        : base(problem.Offset)
    {
        this.problem = problem;
        this.covariates = covariates;
        this.markers = markers;
        this.allowed = allowed;
        workspace = batch.Workspace;
        rows = markers.Rows;
        buffers = [.. batch.Plans.Select(_ => new double[markers.Columns.Count])];
        sets = workspace.NewIntRows(batch.Count, problem.ParameterCount);
        foreach (int marker in allowed?.SelectMany(some => some) ?? [])
            SlotOf(marker);
        Unpack();
    }

    public override IReadOnlyList<DesignColumn> Columns => problem.Columns;

    public override int RowCount => Doubles.Pad(rows);

    /// <summary>The slot after the covariates stays zero.</summary>
    private int Zeros => covariates.Length;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors)
    {
        List<int> starts = [0];
        List<int> columns = [];
        List<double> coefficients = [];
        foreach (int fit in Listed(fits))
        {
            columns.AddRange(Enumerable.Range(0, covariates.Length));
            coefficients.AddRange(workspace.Download(batch.Parameters[fit], covariates.Length));
            double[] values = buffers[fit];
            workspace.Download(batch.Parameters[fit] + covariates.Length, values);
            for (int marker = 0; marker < values.Length; marker++)
            {
                if (values[marker] == 0)
                    continue;
                columns.Add(SlotFor(fit, marker));
                coefficients.Add(values[marker]);
            }

            starts.Add(columns.Count);
        }

        Unpack();
        using Workspace scope = workspace.Scope();
        var kernel = new CombineKernel
        {
            Matrix = matrix,
            Fits = fits,
            Starts = scope.Copy([.. starts]),
            Columns = scope.Copy([.. columns]),
            Coefficients = scope.Copy([.. coefficients]),
            Output = predictors,
        };
        scope.Run(kernel, kernel.Items, (long)RowTerms.ChunkRows * columns.Count / Math.Max(1, fits.Count));
    }

    public override void Project(Batch batch, FitList fits, DoubleRows residuals)
    {
        workspace.Project(
            new MatrixProduct
            {
                Matrix = matrix with { ColumnCount = covariates.Length },
                Input = residuals,
                Output = batch.Gradient,
                Fits = fits,
            }
        );
        int[] listed = Listed(fits);
        if (allowed is null)
            ProjectAll(listed, residuals, fits.Precision);
        else
            ProjectAllowed(batch, fits, listed, residuals);
        foreach (int fit in listed)
            workspace.Upload(batch.Gradient[fit] + covariates.Length, buffers[fit]);
    }

    public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors)
    {
        int[] sizes = new int[batch.Count];
        workspace.Download(request.Sets.Sizes, sizes);
        foreach (int fit in Listed(request.Changed))
        {
            int[] set = new int[sizes[fit]];
            workspace.Download(request.Sets.Parameters[fit], set);
            for (int place = extras; place < set.Length; place++)
                set[place] = set[place] < covariates.Length ? set[place] : SlotFor(fit, set[place] - covariates.Length);
            workspace.Upload(sets[fit], set);
        }

        Unpack();
        return request.Over(matrix, extras, factors) with { Sets = request.Sets with { Parameters = sets } };
    }

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns) => problem.Aliased(columns);

    private void ProjectAll(int[] listed, DoubleRows residuals, Precision precision)
    {
        double[][] vectors = Array.ConvertAll(listed, fit => workspace.Download(residuals[fit], rows));
        markers.Project(vectors, Array.ConvertAll(listed, fit => buffers[fit]), workspace, precision);
    }

    /// <summary>The allowed markers are all unpacked, so the packed data are not read.</summary>
    private void ProjectAllowed(Batch batch, FitList fits, int[] listed, DoubleRows residuals)
    {
        using Workspace scope = workspace.Scope();
        DoubleRows output = scope.NewRows(batch.Count, matrix.ColumnCount);
        scope.Project(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = residuals,
                Output = output,
                Fits = fits,
            }
        );
        foreach (int fit in listed)
        {
            double[] products = scope.Download(output[fit], matrix.ColumnCount);
            Array.Clear(buffers[fit]);
            foreach (int marker in allowed![fit])
                buffers[fit][marker] = products[slots[marker]];
        }
    }

    private int[] Listed(FitList fits)
    {
        int[] listed = new int[fits.Count];
        workspace.Download(fits.Fits, listed);
        return listed;
    }

    private int SlotFor(int fit, int marker) => allowed?[fit].Contains(marker) == false ? Zeros : SlotOf(marker);

    private int SlotOf(int marker)
    {
        if (slots.TryAdd(marker, Zeros + 1 + unpacked.Count))
            unpacked.Add(marker);
        return slots[marker];
    }

    /// <summary>Fills the slots that were handed out.</summary>
    private void Unpack()
    {
        int needed = Zeros + 1 + unpacked.Count;
        if (needed > capacity)
            Grow(needed + needed / 4 + LeastSpareSlots);
        for (; written < needed; written++)
            workspace.Upload(matrix.Columns[written], ValuesOf(written));
        matrix.ColumnCount = needed;
    }

    /// <summary>Unpacking is cheap, so a full matrix is freed before a larger one is made.</summary>
    private void Grow(int slotCount)
    {
        if (capacity > 0)
            workspace.Free(matrix.Columns.Start);
        capacity = slotCount;
        written = 0;
        MemoryBudget.Require(
            2L * sizeof(double) * capacity * rows,
            $"A working set of {unpacked.Count:N0} markers",
            "Use a larger lambda."
        );
        matrix = new Matrix
        {
            Columns = workspace.NewRows(capacity, rows),
            ColumnCount = 0,
            RowCount = RowCount,
        };
    }

    private double[] ValuesOf(int slot)
    {
        if (slot < Zeros)
            return covariates[slot];
        return slot == Zeros ? [] : markers.Unpack(unpacked[slot - Zeros - 1]);
    }
}
