namespace GpuSurv.Engine.Solvers;

/// <summary>One member of a batch: which weights, where to start, and the penalties to visit in turn.</summary>
/// <param name="Start">The coefficients of the standardised columns, then the extras.</param>
internal sealed record FitPlan(double[] Start)
{
    /// <summary>
    /// For path points, folds and replicates: errors are then some 1e-5 of a column's standard deviation.
    /// </summary>
    public const double UsualTolerance = 1e-6;

    /// <summary>For a fit that is reported.</summary>
    public const double FineTolerance = 1e-9;

    /// <summary>The bootstrap replicate, from 1; 0 for the data as they are.</summary>
    public int Replicate { get; init; }

    /// <summary>The fold to hold out; −1 for none.</summary>
    public int Fold { get; init; } = -1;

    /// <summary>For the objective's own use, such as the marker that this fit adds.</summary>
    public int Tag { get; init; }

    public IReadOnlyList<double> Lambdas { get; init; } = [0];

    /// <summary>How many of the first λ only give warm starts, so that their solutions are not kept.</summary>
    public int Approach { get; init; }

    /// <summary>Where a concave penalty's tangent is first taken, at every λ. Null for the fit's own point.</summary>
    public double[]? Pilot { get; init; }

    /// <summary>Whether the tangent stays at the pilot, instead of following the fit to a fixed point.</summary>
    public bool OneStep { get; init; }

    /// <summary>By parameter, as <see cref="SolverState.LeastSlopes"/>. Null for none.</summary>
    public double[]? LeastSlopes { get; init; }

    /// <summary>
    /// Whether converged solutions before the last leave out the coefficients that are zero. It is enough for a fold,
    /// which is only counted and scored.
    /// </summary>
    public bool DropsZeros { get; init; }

    /// <summary>Given a kept solution's parameters, whether the rest of the path is not worth fitting.</summary>
    public Func<double[], bool>? IsLast { get; init; }

    /// <summary>The largest violation of the optimality conditions that counts as converged.</summary>
    public double Tolerance { get; init; } = UsualTolerance;

    /// <summary>
    /// Whether the last solution comes with its gradient and Hessian, and is checked for directions with no
    /// information.
    /// </summary>
    public bool WantsInformation { get; init; }

    /// <summary>Whether that information includes <see cref="Information.Strata"/>, which can be large.</summary>
    public bool WantsStrata { get; init; }
}
