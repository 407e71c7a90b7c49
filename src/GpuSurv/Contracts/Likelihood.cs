namespace GpuSurv;

/// <summary>A coefficient's column. The solver works on (x − mean)/scale.</summary>
/// <param name="Name">The name that results carry.</param>
/// <param name="Mean">What was subtracted.</param>
/// <param name="Scale">The standard deviation, with divisor n; 1 for a constant.</param>
/// <param name="Sensitivity">The largest size of a standardised value.</param>
internal sealed record DesignColumn(string Name, double Mean, double Scale, double Sensitivity)
{
    /// <summary>Whether it has one value only, and so is left out.</summary>
    public bool IsConstant { get; init; }

    /// <summary>Whether it is in every model and never penalised, as an intercept is.</summary>
    public bool IsAlwaysFree { get; init; }

    /// <summary>
    /// The user's covariate behind it, where that has another name: "x" for "x[onset]". Options may name either.
    /// </summary>
    public string? Source { get; init; }
}

/// <summary>A parameter that is not a coefficient, such as one of the baseline's. It is never penalised.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Start">Its starting value.</param>
/// <param name="Lower">A bound that it may reach.</param>
/// <param name="Sensitivity">As <see cref="Blocks.Sensitivity"/>.</param>
internal sealed record Extra(string Name, double Start, double Lower = double.NegativeInfinity, double Sensitivity = 2)
{
    /// <summary>
    /// Where the bound only approximates a limit: the largest gradient against it at which the approximation holds.
    /// </summary>
    public double LargestPush { get; init; } = double.PositiveInfinity;
}

/// <summary>
/// A model bound to its data, which are on the job's back end. Fitting, selection, tuning and the bootstrap are written
/// over this. Its parameters are the coefficients of the standardised columns, then the extras.
/// </summary>
internal abstract class Likelihood
{
    public abstract string Name { get; }

    public abstract IReadOnlyList<DesignColumn> Columns { get; }

    public abstract IReadOnlyList<Extra> Extras { get; }

    public abstract Population Population { get; }

    public virtual IReadOnlyList<Factor> Factors => [];

    /// <summary>The back end's memory that an objective takes for each fit.</summary>
    public abstract long BytesPerFit { get; }

    /// <summary>
    /// Whether an extra that runs off to infinity spoils the fit. A rate can do so and leave the coefficients sound.
    /// </summary>
    public virtual bool ExtrasMustBeFinite => true;

    /// <summary>
    /// How far a replicate's reported extra counts as lying from the estimate, at most, in the bootstrap's covariance.
    /// </summary>
    public virtual double LargestExtraDeviation => double.PositiveInfinity;

    /// <summary>
    /// Whether its objectives write minus the held-out prediction error where others write the held-out log-likelihood.
    /// </summary>
    public virtual bool ReportsPredictionError => false;

    public int ParameterCount => Columns.Count + Extras.Count;

    public virtual double[] Start() => [.. new double[Columns.Count], .. Extras.Select(extra => extra.Start)];

    /// <summary>
    /// Where the unpenalised fit starts, given the fit with no covariates. An extra that sits on its bound goes back to
    /// its usual start, since the gradient there can vanish without it being a maximum.
    /// </summary>
    public virtual double[] StartAfter(Solution empty, FitOptions options, Job job) =>
        !empty.Converged
            ? Start()
            :
            [
                .. empty.Parameters.Select(
                    (value, j) =>
                        j >= Columns.Count && value <= Extras[j - Columns.Count].Lower
                            ? Extras[j - Columns.Count].Start
                            : value
                ),
            ];

    /// <summary>Called once for each wave, perhaps on several threads at once.</summary>
    public abstract Objective CreateObjective(Batch batch);

    /// <summary>
    /// Those of some coefficients whose columns are combinations of a constant and the ones listed before them.
    /// </summary>
    public abstract IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients);

    /// <summary>
    /// A copy of the parameters, with the extras in the form that <see cref="FitResult.Covariance"/> covers.
    /// </summary>
    public virtual double[] Reported(double[] parameters) => [.. parameters];

    /// <summary>The derivative of one reported extra by one extra; both are counted from the first extra.</summary>
    public virtual double ReportedSlope(double[] parameters, int reported, int extra) => reported == extra ? 1 : 0;

    /// <summary>
    /// Adds what is the model's own, such as its baseline, to a result that has its coefficients and covariance.
    /// </summary>
    public abstract FitResult Complete(FitResult result, Solution solution, Job job);

    /// <summary>
    /// Whether a fit that seems to have converged has only come close to a perfect one, which no finite estimate gives.
    /// </summary>
    public virtual bool IsSeparated(Solution solution, Solution empty) => false;
}
