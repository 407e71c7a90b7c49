using GpuSurv.Contracts;

namespace GpuSurv;

/// <summary>The penalty of a fit, and how its strength was chosen.</summary>
/// <param name="Penalty">The penalty.</param>
/// <param name="Lambda">The λ of the reported fit.</param>
/// <param name="Path">
/// The fits to the whole data, by falling λ. It ends early where fits no longer have a finite optimum.
/// </param>
public sealed record Selection(PenaltyKind Penalty, double Lambda, IReadOnlyList<PathPoint> Path)
{
    /// <summary>The rule that chose λ; null where one value was given.</summary>
    public TuningRule? Tune { get; init; }

    /// <summary>The number of folds, where the rule used any.</summary>
    public int? Folds { get; init; }

    /// <summary>The α that was used, for a penalty that has one.</summary>
    public double? Alpha { get; init; }

    /// <summary>The γ that was used, for a penalty that has one.</summary>
    public double? Gamma { get; init; }

    /// <summary>The steepness that was used, for SCAD.</summary>
    public double? Steepness { get; init; }
}

/// <summary>The fit to the whole data at one λ.</summary>
/// <param name="Lambda">The strength of the penalty.</param>
/// <param name="Selected">The number of non-zero coefficients.</param>
/// <param name="LogLikelihood">The log-likelihood with no penalty.</param>
/// <param name="Estimates">The coefficients, in the order of <see cref="FitResult.Coefficients"/>.</param>
public sealed record PathPoint(double Lambda, int Selected, double LogLikelihood, IReadOnlyList<double> Estimates)
{
    /// <summary>The held-out log-likelihood, summed over folds; null where no folds were run.</summary>
    public double? CrossValidation { get; init; }

    /// <summary>The standard error of that sum, from its spread over folds.</summary>
    public double? CrossValidationError { get; init; }

    /// <summary>Akaike's criterion; smaller is better.</summary>
    public double Aic { get; init; }

    /// <summary>Schwarz's criterion; smaller is better.</summary>
    public double Bic { get; init; }

    /// <summary>Sparse generalised cross-validation; smaller is better. Null where no folds were run.</summary>
    public double? Sgcv { get; init; }

    /// <summary>
    /// The held-out squared error, summed over folds. It is given in place of <see cref="CrossValidation"/> when it
    /// tunes λ.
    /// </summary>
    public double? PredictionError { get; init; }

    /// <summary>The standard error of that sum, from its spread over folds.</summary>
    public double? PredictionErrorSpread { get; init; }

    /// <summary>The solver's extras, for <see cref="Likelihood.Complete"/>. They are not saved.</summary>
    internal double[]? Extras { get; init; }
}

/// <summary>What stepwise selection did.</summary>
/// <param name="Direction">Its direction.</param>
/// <param name="Threshold">The p-value to enter or to stay.</param>
/// <param name="Steps">
/// The test of each covariate or factor that was added or removed, in order. They ignore the search, so they are not
/// evidence.
/// </param>
public sealed record StepwiseSummary(StepwiseDirection Direction, double Threshold, IReadOnlyList<ChiSquareTest> Steps);
