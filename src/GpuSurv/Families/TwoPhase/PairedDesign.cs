using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Each covariate twice, once for each phase. Its rows are three blocks of the subjects: (x, 0), (0, x) and (x, x).
/// The third takes no part in the predictors; it lets one Gram product give the curvature between the phases too.
/// </summary>
internal sealed class PairedDesign : Design
{
    private const int Phases = 2;

    private readonly DenseDesign single;
    private readonly Matrix stacked;

    public PairedDesign(Workspace workspace, DenseDesign single)
        : base(single.Offset)
    {
        this.single = single;
        MemoryBudget.Require(
            sizeof(double) * (1L + Phases * PhaseBlocks.Count) * Block * Width,
            $"A two-phase design of {Width:N0} covariates",
            "Use fewer covariates."
        );
        stacked = new Matrix
        {
            Columns = workspace.NewRows(Phases * Width, RowCount),
            ColumnCount = Phases * Width,
            RowCount = RowCount,
        };
        double[] values = new double[Block];
        for (int j = 0; j < Width; j++)
        {
            workspace.Download(single.Matrix.Columns[j], values);
            for (int phase = 0; phase < Phases; phase++)
            {
                workspace.Upload(stacked.Columns[phase * Width + j] + phase * Block, values);
                workspace.Upload(stacked.Columns[phase * Width + j] + Phases * Block, values);
            }
        }

        IEnumerable<DesignColumn> Named(string suffix) =>
            single.Columns.Select(column => column with { Name = column.Name + suffix, Source = column.Name });
        Columns = [.. Named(TwoPhaseModel.OnsetSuffix), .. Named(TwoPhaseModel.RateSuffix)];
    }

    /// <summary>The number of covariates.</summary>
    public int Width => single.Columns.Count;

    /// <summary>The padded number of subjects.</summary>
    public int Block => single.RowCount;

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override int RowCount => PhaseBlocks.Count * Block;

    /// <summary>A covariate's standardised values for the first so many subjects.</summary>
    public double[] Covariate(Workspace workspace, int covariate, int subjects) =>
        workspace.Download(single.Matrix.Columns[covariate], subjects);

    protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors)
    {
        for (int phase = 0; phase < Phases; phase++)
        {
            batch.Workspace.Multiply(
                new MatrixProduct
                {
                    Matrix = single.Matrix,
                    Input = Shift(batch.Parameters, phase * Width),
                    Output = Shift(predictors, phase * Block),
                    Fits = fits,
                }
            );
        }
    }

    public override void Project(Batch batch, FitList fits, DoubleRows residuals)
    {
        for (int phase = 0; phase < Phases; phase++)
        {
            batch.Workspace.Project(
                new MatrixProduct
                {
                    Matrix = single.Matrix,
                    Input = Shift(residuals, phase * Block),
                    Output = Shift(batch.Gradient, phase * Width),
                    Fits = fits,
                }
            );
        }
    }

    public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors) =>
        request.Over(stacked, extras, factors);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns) =>
        [
            .. single.Aliased([.. columns.Where(j => j < Width)]),
            .. single.Aliased([.. columns.Where(j => j >= Width).Select(j => j - Width)]).Select(j => j + Width),
        ];

    private static DoubleRows Shift(DoubleRows rows, int by) => new(rows.Start + by, rows.Stride);
}
