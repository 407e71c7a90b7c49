using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Designs;

/// <summary>
/// The columns that coefficients multiply, and the offset. A likelihood reaches them only through these products.
/// </summary>
/// <param name="offset">Null for none.</param>
internal abstract class Design(DesignOffset? offset)
{
    public abstract IReadOnlyList<DesignColumn> Columns { get; }

    public DesignOffset? Offset => offset;

    /// <summary>The padded number of rows.</summary>
    public abstract int RowCount { get; }

    /// <summary>Each listed fit's linear predictors: Xβ plus the centred offset.</summary>
    public void Multiply(Batch batch, FitList fits, DoubleRows predictors)
    {
        MultiplyColumns(batch, fits, predictors);
        offset?.AddTo(batch.Workspace, fits, predictors);
    }

    /// <summary>Writes X'·residuals to the coefficients' places in the batch's gradient.</summary>
    public abstract void Project(Batch batch, FitList fits, DoubleRows residuals);

    /// <summary>As <see cref="GramProduct"/>.</summary>
    public void Gram(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors) =>
        batch.Workspace.Gram(Locate(batch, request, extras, factors));

    /// <summary>
    /// The product that answers a request, not yet run. Its matrix holds the working sets' columns, and its sets give
    /// their positions there.
    /// </summary>
    public abstract GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors);

    /// <summary>As <see cref="IFitProblem.Aliased"/>.</summary>
    public abstract IReadOnlyList<int> Aliased(IReadOnlyList<int> columns);

    /// <summary>Writes Xβ for each listed fit.</summary>
    protected abstract void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors);
}
