using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Refits;

/// <summary>
/// Shared columns and, last, one column that each fit has to itself: the one of the matrix that its plan's tag names.
/// </summary>
internal sealed class OwnColumnDesign(Batch wave, Likelihood likelihood, Matrix matrix) : Design(likelihood.Offset)
{
    private readonly Ints own = wave.Workspace.Copy([.. wave.Plans.Select(plan => plan.Tag)]);
    private readonly IntRows sets = wave.Workspace.NewIntRows(wave.Count, likelihood.ParameterCount);

    public override IReadOnlyList<DesignColumn> Columns => likelihood.Columns;

    public override int RowCount => matrix.RowCount;

    public override void Project(Batch batch, FitList fits, DoubleRows residuals)
    {
        batch.Workspace.Project(Shared(fits, residuals, batch.Gradient));
        Run(batch, Kernel(fits) with { Coefficients = batch.Gradient, Rows = residuals, RowsToSum = RowCount });
    }

    public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors)
    {
        OwnColumnKernel map = Kernel(request.Changed) with
        {
            Coefficients = batch.Parameters,
            Sets = request.Sets.Parameters,
            PlacesToMap = request.LargestSet,
        };
        Run(batch, map);
        return request.Over(matrix, extras, factors) with { Sets = request.Sets with { Parameters = sets } };
    }

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns) => likelihood.Aliased(columns);

    protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors)
    {
        batch.Workspace.Multiply(Shared(fits, batch.Parameters, predictors));
        Run(batch, Kernel(fits) with { Coefficients = batch.Parameters, Rows = predictors, RowsToAdd = RowCount });
    }

    private MatrixProduct Shared(FitList fits, DoubleRows input, DoubleRows output) =>
        new()
        {
            Matrix = matrix,
            Input = input,
            Output = output,
            Fits = fits,
        };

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
