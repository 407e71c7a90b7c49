using System.Collections.ObjectModel;
using GpuSurv.Analyses.Selecting;

namespace GpuSurv.Engine.Solvers;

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
    public bool BeganInFloats { get; init; }

    /// <summary>
    /// Floats take another route, which may be a step longer. So a fit that they began, and that was given up, has
    /// failed only if it does so again in doubles from the start.
    /// </summary>
    public bool NeedsDoubles => BeganInFloats && Ending is Ending.OutOfSteps or Ending.Stalled;

    public bool Converged => Ending == Ending.Converged;

    public Information? Information { get; init; }

    /// <summary>The position of its λ in the plan.</summary>
    public int Position { get; init; }

    /// <summary>The coefficients that <see cref="RunawayHold"/> keeps finite.</summary>
    public IReadOnlyList<int> Held { get; init; } = [];

    /// <summary>
    /// Of an unbounded fit: the parameters with no finite estimate, each with ±∞, or NaN where any value does as well.
    /// </summary>
    public IReadOnlyDictionary<int, double> Runaways { get; init; } = ReadOnlyDictionary<int, double>.Empty;
}
