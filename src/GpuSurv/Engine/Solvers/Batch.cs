using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// One wave of fits on a back end: their weights, and the arrays through which an objective answers the solver.
/// </summary>
internal sealed class Batch
{
    public Batch(
        Workspace workspace,
        Sampler sampler,
        IReadOnlyList<FitPlan> plans,
        int parameterCount,
        SolverKind solver
    )
    {
        Workspace = workspace;
        Plans = plans;
        Solver = solver;
        Parameters = workspace.NewRows(Count, parameterCount);
        Gradient = workspace.NewRows(Count, parameterCount);
        Status = workspace.NewRows(Count, Kernels.Status.Count);
        (Weights, HeldOutWeights, Totals) = sampler.Draw(workspace, plans);
    }

    public Workspace Workspace { get; }

    public IReadOnlyList<FitPlan> Plans { get; }

    public SolverKind Solver { get; }

    public int Count => Plans.Count;

    /// <summary>Where each fit is to be evaluated: the coefficients, then the extras.</summary>
    public DoubleRows Parameters { get; }

    public DoubleRows Gradient { get; }

    public DoubleRows Status { get; }

    /// <summary>By row of the population: the training weights, divided by <see cref="Totals"/>.</summary>
    public DoubleRows Weights { get; private set; }

    /// <summary>By row of the population, and not divided.</summary>
    public DoubleRows HeldOutWeights { get; private set; }

    /// <summary>By fit: the number of subjects that it trains on.</summary>
    public double[] Totals { get; }

    public FitList AllFits() => new(Workspace.Copy([.. Enumerable.Range(0, Count)]), Count);

    /// <summary>
    /// The same fits and arrays, with weights for other rows: each has that of the row which it is part of.
    /// </summary>
    public Batch OverRows(Ints owners, int rows)
    {
        DoubleRows Spread(DoubleRows weights)
        {
            var kernel = new GatherRowsKernel
            {
                Source = weights,
                Indices = owners,
                Target = Workspace.NewRows(Count, rows),
                Length = rows,
            };
            Workspace.Run(kernel, Count, rows);
            return kernel.Target;
        }

        var batch = (Batch)MemberwiseClone();
        batch.Weights = Spread(Weights);
        batch.HeldOutWeights = Spread(HeldOutWeights);
        return batch;
    }
}
