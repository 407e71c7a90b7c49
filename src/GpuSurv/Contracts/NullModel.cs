namespace GpuSurv.Contracts;

/// <summary>
/// A model fitted with no marker: all that a screen knows of it. A marker g enters through one or more effects, each
/// adding β·g to a linear predictor. Every array has an entry for each of <see cref="Rows"/>, already multiplied by
/// that row's weight. Markers are centred first, and the nuisance parameters must be able to absorb a constant.
/// </summary>
internal abstract class NullModel
{
    /// <summary>The converged fit, for the report.</summary>
    public abstract FitResult Fit { get; }

    /// <summary>The analysed subjects, as positions in the list of ids that was matched to the markers.</summary>
    public abstract int[] Rows { get; }

    /// <summary>
    /// How many subjects each row stands for, whatever its sampling weight. Markers are counted and centred by these.
    /// </summary>
    public abstract double[] Frequencies { get; }

    /// <summary>Whether each row is seen to have an event.</summary>
    public abstract bool[] HasEvent { get; }

    /// <summary>The rows' likelihoods away from the null fit, for markers whose score test is not enough.</summary>
    public abstract ShiftModel Shifts { get; }

    /// <summary>A name for each of a marker's effects; their number is the test's degrees of freedom.</summary>
    public virtual IReadOnlyList<string> Effects => [""];

    /// <summary>The inverse of the nuisance parameters' information, in the order of <see cref="Cross"/>.</summary>
    public abstract double[][] NuisanceCovariance { get; }

    /// <summary>
    /// The nuisance parameters that belong to one stratum each. The others' cross terms and covariance are then those
    /// that remain after <see cref="StratumTerms.Eliminate"/>.
    /// </summary>
    public virtual IReadOnlyList<StratumTerms> Strata => [];

    /// <summary>Null if errors are model-based. If not, there is one effect, and refits have sandwich errors.</summary>
    public virtual SandwichTerms? Sandwich => null;

    /// <summary>Whether <see cref="Refit"/> works. If not, there are no full fits and Wald tests are refused.</summary>
    public virtual bool CanRefit => true;

    /// <summary>
    /// The log-likelihood's derivative by an effect's linear predictor. The marker's score is Σ g·residual.
    /// </summary>
    public abstract double[] Residuals(int effect);

    /// <summary>Minus the second derivative by two effects' linear predictors, for other ≤ effect.</summary>
    public abstract double[] Curvature(int effect, int other);

    /// <summary>
    /// For each nuisance parameter, minus the second derivative by it and an effect's linear predictor.
    /// </summary>
    public abstract double[][] Cross(int effect);

    /// <summary>
    /// Maximises the likelihood once for each marker, as a batch. A result must not depend on the other markers.
    /// </summary>
    public abstract IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers);
}

/// <summary>A marker to refit, with one Newton step from the null fit.</summary>
/// <param name="Values">
/// By row of the null model: centred, with zero for a missing value, and scaled so that the largest size is 1.
/// </param>
/// <param name="OneStep">The effects of those values after the step.</param>
/// <param name="NuisanceStep">How the step moves the nuisance parameters.</param>
internal sealed record MarkerStart(double[] Values, MarkerFit OneStep, double[] NuisanceStep);
