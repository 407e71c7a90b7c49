using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Data.Results;

namespace GpuSurv;

/// <summary>
/// A fitted model, with or without a penalty. Estimates are on the scale of the cohort's own columns.
/// </summary>
public sealed partial record FitResult
{
    /// <summary>The model's name, such as "piecewise".</summary>
    public required string Model { get; init; }

    /// <summary>The back end that ran: "cpu", "cuda", "opencl" or "emulator".</summary>
    public required string Backend { get; init; }

    /// <summary>
    /// Whether the fit reached a finite optimum. If not, the warnings say why, and the estimates must not be reported.
    /// </summary>
    public required bool Converged { get; init; }

    /// <summary>The number of subjects analysed: the sum of the weights.</summary>
    public required double Subjects { get; init; }

    /// <summary>How many of them were seen to have the event.</summary>
    public required double Events { get; init; }

    /// <summary>The log-likelihood with all its constants and no penalty.</summary>
    public required double LogLikelihood { get; init; }

    /// <summary>One entry for every covariate, zeros too.</summary>
    public required IReadOnlyList<Coefficient> Coefficients { get; init; }

    /// <summary>
    /// The baseline with each covariate at its <see cref="Coefficient.Mean"/>, and the offset at its own. Null for a
    /// model with no single baseline, such as one with <see cref="Strata"/>.
    /// </summary>
    public Baseline? BaselineAtMeans { get; init; }

    /// <summary>
    /// The baseline with all covariates and the offset at zero. It can overflow for covariates far from zero, so
    /// predictions use <see cref="BaselineAtMeans"/>.
    /// </summary>
    public Baseline? Baseline => BaselineAtMeans is { } atMeans ? AtZero(atMeans) : null;

    /// <summary>Moves a baseline from the means to covariates and an offset of zero.</summary>
    internal Baseline AtZero(Baseline atMeans) => atMeans.Shift(-LinearPredictorAtMeans);

    private double LinearPredictorAtMeans =>
        Coefficients.Where(term => term.Estimate is not (0 or double.NaN)).Sum(term => term.Estimate * term.Mean)
        + (Offset?.Mean ?? 0);

    /// <summary>
    /// From the observed information, or from the bootstrap where there was one. Null after selection with no
    /// bootstrap.
    /// </summary>
    public Covariance? Covariance { get; init; }

    /// <summary>The categorical columns behind the coefficients named <c>name=level</c>.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>
    /// Tests of the model as a whole, such as the likelihood ratio against no covariates. None after selection.
    /// </summary>
    public IReadOnlyList<ChiSquareTest> Tests { get; init; } = [];

    /// <summary>The penalty and its tuning; null for an unpenalised fit.</summary>
    public Selection? Selection { get; init; }

    /// <summary>What the bootstrap did; null if there was none.</summary>
    public BootstrapSummary? Bootstrap { get; init; }

    /// <summary>
    /// The independent units, under clusters, sampling weights or <see cref="FitOptions.Robust"/>. Null where errors
    /// are model-based.
    /// </summary>
    public SandwichSummary? Sandwich { get; init; }

    /// <summary>The coverage of the intervals.</summary>
    public double Level { get; init; } = 0.95;

    /// <summary>The seed behind the folds and replicates.</summary>
    public long Seed { get; init; }

    /// <summary>What a reader of the results should know.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>
    /// Whether some of the fitted subjects entered late. An assessment then needs to know when its own subjects did.
    /// </summary>
    internal bool HasLateEntry { get; init; }

    internal FitResult WithEntriesOf(IStudyRows rows) =>
        this with
        {
            HasLateEntry = rows.OwnFeatures.HasFlag(Feature.LeftTruncation),
            StrataColumns = rows.StrataColumns,
        };

    /// <summary>
    /// The markers whose estimates are not zero. Null if the fit had no markers, or was saved by version 0.1.0.
    /// </summary>
    public IReadOnlyList<SelectedMarker>? SelectedMarkers { get; init; }

    /// <summary>What became of the markers, if the fit had any.</summary>
    public MarkerSummary? Markers { get; init; }

    /// <summary>
    /// The steps that chose the covariates; null unless the fit is from <see cref="Survival.Stepwise"/>.
    /// </summary>
    public StepwiseSummary? Stepwise { get; init; }

    /// <summary>Whether a penalty or a search chose the covariates, so that a zero means "left out".</summary>
    internal bool IsSelected => Selection is not null || Stepwise is not null;

    /// <summary>The schedule, filling and score tests of a pooled logistic regression; null for other models.</summary>
    public PooledSummary? Pooled { get; init; }

    /// <summary>
    /// The check of the numerical integration; null for a model that needs none, or a fit that did not converge.
    /// </summary>
    public QuadratureCheck? Quadrature { get; init; }

    /// <summary>The variances and covariances of the random effects; empty for a model with none.</summary>
    public IReadOnlyList<VarianceComponent> Variances { get; init; } = [];

    /// <summary>
    /// The rest of a mixed or panel model; null for other models, and for a fit that did not converge.
    /// </summary>
    public RandomEffectsFit? RandomEffects { get; init; }

    /// <summary>The rest of a marginal model; null for other models.</summary>
    public MarginalFit? Marginal { get; init; }

    /// <summary>
    /// The transformations that were compared; empty unless there were several. The baseline holds the chosen one.
    /// </summary>
    public IReadOnlyList<TransformCandidate> TransformCandidates { get; init; } = [];

    /// <summary>
    /// The baselines of the two-phase model, whose coefficients are each <c>x[onset]</c> and then each <c>x[rate]</c>.
    /// Null for other models.
    /// </summary>
    public TwoPhaseFit? TwoPhase { get; init; }

    /// <summary>
    /// The offset, as a term whose estimate is fixed at 1. Predictions need a column of its name. Null if there is
    /// none.
    /// </summary>
    public Coefficient? Offset { get; init; }

    /// <summary>
    /// The strata; empty if there are none. They hold the baselines, and <see cref="Covariance"/> is then that of the
    /// common parameters alone.
    /// </summary>
    public IReadOnlyList<Stratum> Strata { get; init; } = [];

    /// <summary>The columns of a file that the strata came from; null if they came from none.</summary>
    public IReadOnlyList<string>? StrataColumns { get; internal init; }

    /// <summary>
    /// The part of a stratified fit that belongs to one stratum, as a model of its own. Counts and the log-likelihood
    /// stay those of all strata.
    /// </summary>
    /// <exception cref="InputException">The fit has no such stratum.</exception>
    public FitResult ForStratum(string name)
    {
        Stratum stratum = Strata.FirstOrDefault(each => each.Name == name)
            ?? throw new InputException(StratifiedFit.NoSuchStratum(this, name));
        return StratifiedFit.Join(this, stratum);
    }

    /// <summary>The device and the precision; null for a model that version 0.1.0 saved.</summary>
    public Placement? Placement { get; init; }
}

/// <summary>The effect of one covariate.</summary>
/// <param name="Name">The covariate's name.</param>
/// <param name="Estimate">
/// The change in the linear predictor for one unit. Infinite where the likelihood has no maximum; NaN where the column
/// is constant or repeats others, and so was left out of an unpenalised fit.
/// </param>
public sealed record Coefficient(string Name, double Estimate)
{
    /// <summary>
    /// From the bootstrap where there was one, otherwise from the observed information. Null after selection with no
    /// bootstrap.
    /// </summary>
    public double? StandardError { get; init; }

    /// <summary>
    /// The lower confidence limit: a bootstrap percentile where there was a bootstrap, otherwise Wald's.
    /// </summary>
    public double? Lower { get; init; }

    /// <summary>The upper confidence limit.</summary>
    public double? Upper { get; init; }

    /// <summary>The two-sided Wald p-value. Never given after selection.</summary>
    public double? PValue { get; init; }

    /// <summary>
    /// −log₁₀ of <see cref="PValue"/>, which keeps its digits where that is too small for a double and shows as 0.
    /// </summary>
    public double? NegLog10P =>
        PValue is { } p ? SmallP.NegLog10(p, Math.Pow(Estimate / (StandardError ?? double.NaN), 2), 1) : null;

    /// <summary>The share of bootstrap replicates in which a penalised fit kept this covariate.</summary>
    public double? SelectionFrequency { get; init; }

    /// <summary>The column's mean in the analysed data.</summary>
    public double Mean { get; init; }

    /// <summary>The column's standard deviation (divisor n) in the analysed data.</summary>
    public double Scale { get; init; } = 1;

    /// <summary>Why the estimate is not an ordinary number, or that it is unpenalised.</summary>
    public string? Note { get; init; }

    /// <summary>An offset that was centred at a given mean.</summary>
    internal static Coefficient OfOffset(string name, double mean) => new(name, 1) { Mean = mean };
}

/// <summary>
/// The covariance of some coefficients followed by the parameters of <see cref="FitResult.BaselineAtMeans"/>.
/// </summary>
/// <param name="Coefficients">
/// The coefficients that lead the rows and columns, as positions in <see cref="FitResult.Coefficients"/>. The rest did
/// not vary.
/// </param>
/// <param name="Matrix">The symmetric matrix, by rows.</param>
public sealed record Covariance(IReadOnlyList<int> Coefficients, IReadOnlyList<IReadOnlyList<double>> Matrix)
{
    /// <summary>
    /// Each stratum's <see cref="Stratum.CovarianceRows"/>, until the family puts its strata in the result.
    /// </summary>
    internal IReadOnlyList<double[][]>? RowsByStratum { get; init; }
}

/// <summary>A test whose statistic is chi-squared under the null hypothesis.</summary>
/// <param name="Name">What is tested.</param>
/// <param name="Statistic">The statistic.</param>
/// <param name="DegreesOfFreedom">Its degrees of freedom.</param>
/// <param name="PValue">The upper tail probability.</param>
public sealed record ChiSquareTest(string Name, double Statistic, int DegreesOfFreedom, double PValue)
{
    /// <summary>
    /// −log₁₀ of <see cref="PValue"/>, which keeps its digits where that is too small for a double and shows as 0.
    /// </summary>
    public double NegLog10P => SmallP.NegLog10(PValue, Statistic, DegreesOfFreedom);
}

/// <summary>What a bootstrap did.</summary>
/// <param name="Replicates">How many replicates were drawn.</param>
/// <param name="Failed">How many had no finite optimum or did not converge. The summaries leave them out.</param>
/// <param name="Retuned">Whether each replicate chose its own λ.</param>
public sealed record BootstrapSummary(int Replicates, int Failed, bool Retuned);
