namespace GpuSurv;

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

    /// <summary>How many of the first λ are only stepping stones, whose solutions are not kept.</summary>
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

/// <summary>How a fit ended.</summary>
internal enum Ending
{
    Converged,

    /// <summary>The objective keeps falling, or is flat, along some direction.</summary>
    Unbounded,
    OutOfSteps,

    /// <summary>No step, however short, lowered the objective.</summary>
    Stalled,

    /// <summary>The likelihood is zero or undefined at the start.</summary>
    NotFinite,
}

/// <summary>Where a fit ended at one λ.</summary>
/// <param name="Ending">Anything but converged ends the path.</param>
/// <param name="Parameters">As <see cref="FitPlan.Start"/>.</param>
/// <param name="LogLikelihood">Of the training weights.</param>
/// <param name="HeldOut">The log-likelihood of the held-out weights.</param>
/// <param name="Subjects">The sum of the training weights.</param>
/// <param name="Steps">Newton steps, or EM steps.</param>
internal sealed record Solution(
    Ending Ending,
    double[] Parameters,
    double LogLikelihood,
    double HeldOut,
    double Subjects,
    int Steps
)
{
    public bool Converged => Ending == Ending.Converged;

    public Information? Information { get; init; }

    /// <summary>The position of its λ in the plan.</summary>
    public int Position { get; init; }

    /// <summary>The coefficients that <see cref="RunawayHold"/> keeps finite.</summary>
    public IReadOnlyList<int> Held { get; init; } = [];

    /// <summary>
    /// Of an unbounded fit: the parameters with no finite estimate, each with ±∞, or NaN where any value does as well.
    /// </summary>
    public IReadOnlyDictionary<int, double> Runaways { get; init; } =
        System.Collections.ObjectModel.ReadOnlyDictionary<int, double>.Empty;
}
