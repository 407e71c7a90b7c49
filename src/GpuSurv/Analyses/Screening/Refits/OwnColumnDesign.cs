namespace GpuSurv;

/// <summary>
/// Shared columns and, last, one column that each fit has to itself: the one of the matrix that its plan's tag names.
/// </summary>
internal sealed class OwnColumnDesign(Batch wave, Likelihood likelihood, Matrix matrix) : Design(likelihood.Offset)
{
    private readonly Ints own = wave.Workspace.Copy([.. wave.Plans.Select(plan => plan.Tag)]);
    private readonly IntRows sets = wave.Workspace.NewIntRows(wave.Count, likelihood.ParameterCount);

    public override IReadOnlyList<DesignColumn> Columns => likelihood.Columns;

    public Matrix Matrix => matrix;

    public override int RowCount => matrix.RowCount;

    protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors)
    {
        batch.Workspace.Multiply(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = batch.Parameters,
                Output = predictors,
                Fits = fits,
            }
        );
        Run(batch, Kernel(fits) with { Coefficients = batch.Parameters, Rows = predictors, RowsToAdd = RowCount });
    }

    public override void Project(Batch batch, FitList fits, DoubleRows residuals)
    {
        batch.Workspace.Project(
            new MatrixProduct
            {
                Matrix = matrix,
                Input = residuals,
                Output = batch.Gradient,
                Fits = fits,
            }
        );
        Run(batch, Kernel(fits) with { Coefficients = batch.Gradient, Rows = residuals, RowsToSum = RowCount });
    }

    public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors)
    {
        Run(
            batch,
            Kernel(request.Changed) with
            {
                Coefficients = batch.Parameters,
                Sets = request.Sets.Parameters,
                PlacesToMap = request.LargestSet,
            }
        );
        return request.Over(matrix, extras, factors) with { Sets = request.Sets with { Parameters = sets } };
    }

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns) => likelihood.Aliased(columns);

    private OwnColumnKernel Kernel(FitList fits) =>
        new()
        {
            Matrix = matrix,
            Own = own,
            Fits = fits,
            Mapped = sets,
        };

    private void Run(Batch batch, in OwnColumnKernel kernel) =>
        batch.Workspace.Run(kernel, kernel.Fits.Count, RowCount);
}
