namespace GpuSurv.Engine.Solvers;

/// <summary>An objective with few enough parameters that it computes its whole Hessian.</summary>
internal abstract class DenseObjective(Batch batch, int parameterCount) : Objective
{
    /// <summary>A square block of rows for each fit, of which the lower triangle is read.</summary>
    protected DoubleRows Hessians { get; } =
        batch.Workspace.NewRows((long)batch.Count * parameterCount, parameterCount);

    public sealed override void Curvature(in CurvatureRequest request)
    {
        if (request.Refreshed.Count > 0)
            ComputeHessians(request.Refreshed);
        var gather = new GatherHessianKernel
        {
            Fits = request.Changed,
            Sets = request.Sets,
            Full = Hessians,
            ParameterCount = parameterCount,
        };
        batch.Workspace.Run(gather, request.Changed.Count);
    }

    /// <summary>Fills <see cref="Hessians"/> at the point of the last evaluation.</summary>
    protected abstract void ComputeHessians(FitList fits);
}
