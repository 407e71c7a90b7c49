namespace GpuSurv;

/// <summary>How a job runs. With one back end, results do not depend on the number of threads.</summary>
public abstract partial record RunOptions
{
    /// <summary>
    /// Where to compute. By default, the GPUSURV_BACKEND environment variable, or else <see cref="BackendKind.Auto"/>.
    /// </summary>
    public BackendKind? Backend { get; init; }

    /// <summary>How many CPU threads to use. By default, one for each processor.</summary>
    public int? Threads { get; init; }

    /// <summary>The most bytes that the job may use on each device. By default, half of its free memory.</summary>
    public long? DeviceMemory { get; init; }

    /// <summary>
    /// The device to run on: its number in <see cref="Devices.List"/>, or part of its name. By default, the best.
    /// </summary>
    public string? Device { get; init; }

    /// <summary>
    /// Keeps a device to doubles throughout. By default, it iterates in floats and doubles confirm the result, unless
    /// its doubles are fast or the GPUSURV_DOUBLES environment variable is 1.
    /// </summary>
    public bool DoublePrecision { get; init; }

    /// <summary>Fixes the folds and the bootstrap replicates, on every back end.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>Whether a device must use floats, however fast its doubles are.</summary>
    internal virtual bool ForcesFloats => false;
}

/// <summary>Options of one unpenalised fit.</summary>
public partial record FitOptions : RunOptions
{
    /// <summary>The algorithm. Both reach the same optimum.</summary>
    public SolverKind Solver { get; init; } = SolverKind.Newton;

    /// <summary>The number of bootstrap replicates; 0 for none.</summary>
    public int Bootstrap { get; init; }

    /// <summary>The coverage of confidence intervals.</summary>
    public double Level { get; init; } = 0.95;

    /// <summary>The most solver steps for one fit. By default, 500 Newton steps or 20,000 EM steps.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>
    /// Asks for sandwich errors, which clusters and sampling weights give in any case. Where there are no clusters, the
    /// rows of one id form one.
    /// </summary>
    public bool Robust { get; init; }
}

/// <summary>Options of penalised selection.</summary>
public sealed record SelectOptions : FitOptions
{
    /// <summary>The penalty.</summary>
    public PenaltyKind Penalty { get; init; } = PenaltyKind.Lasso;

    /// <summary>The LASSO's share in the elastic net or the sparse group LASSO. By default, 0.5.</summary>
    public double? Alpha { get; init; }

    /// <summary>The concavity of SCAD (by default 3.7) or MCP (by default 3).</summary>
    public double? Gamma { get; init; }

    /// <summary>How many times sooner SCAD levels off than that of Fan and Li (2001). By default, 2.5.</summary>
    public double? Steepness { get; init; }

    /// <summary>
    /// Follows SCAD's path down from the fit with no covariates, instead of starting each λ from the unpenalised fit.
    /// </summary>
    public bool FromNull { get; init; }

    /// <summary>Stops the adaptive LASSO after its first weighted fit.</summary>
    public bool OneStep { get; init; }

    /// <summary>
    /// Sets of covariate or factor names that a group penalty keeps together. Any other factor is a group of its own.
    /// </summary>
    public IReadOnlyList<IReadOnlyList<string>> Groups { get; init; } = [];

    /// <summary>Covariates or factors that stay in the model with no penalty.</summary>
    public IReadOnlyList<string> Unpenalized { get; init; } = [];

    /// <summary>Whether the penalty applies to coefficients of columns scaled to unit standard deviation.</summary>
    public bool Standardize { get; init; } = true;

    /// <summary>
    /// The values of λ. One value means no tuning. By default, 100 values down from the largest useful one.
    /// </summary>
    public IReadOnlyList<double>? Lambdas { get; init; }

    /// <summary>How λ is chosen.</summary>
    public TuningRule Tune { get; init; } = TuningRule.CrossValidation;

    /// <summary>The number of folds, unless the cohort brings its own.</summary>
    public int Folds { get; init; } = 5;

    /// <summary>Chooses λ afresh in each bootstrap replicate, instead of keeping it fixed.</summary>
    public bool Retune { get; init; }
}

/// <summary>Options of Turnbull's survival curve.</summary>
public sealed record CurveOptions : RunOptions
{
    /// <summary>A label for each row; each label gets a curve of its own.</summary>
    public IReadOnlyList<string>? By { get; init; }

    /// <summary>The number of bootstrap replicates behind the pointwise band; 0 for no band.</summary>
    public int Bootstrap { get; init; }

    /// <summary>The coverage of the band at each time.</summary>
    public double Level { get; init; } = 0.95;
}

/// <summary>The algorithm that maximises the likelihood.</summary>
public enum SolverKind
{
    /// <summary>Proximal Newton steps on the observed likelihood.</summary>
    Newton,

    /// <summary>The EM algorithm of the model's source paper. Slower.</summary>
    Em,
}

/// <summary>How λ is chosen from a path.</summary>
public enum TuningRule
{
    /// <summary>The largest held-out log-likelihood.</summary>
    CrossValidation,

    /// <summary>The largest λ whose held-out log-likelihood is within one standard error of the best.</summary>
    OneStandardError,

    /// <summary>Akaike's criterion.</summary>
    Aic,

    /// <summary>Schwarz's criterion.</summary>
    Bic,

    /// <summary>Sparse generalised cross-validation as Wu and Cook (2015) print it. Erratic.</summary>
    Sgcv,

    /// <summary>The smallest held-out squared prediction error. For pooled logistic regression only.</summary>
    PredictionError,
}

/// <summary>How far a job has come.</summary>
/// <param name="Stage">What it is doing, such as "Bootstrap".</param>
/// <param name="Done">Units of work finished in this stage.</param>
/// <param name="Total">Units of work in this stage.</param>
public readonly record struct JobProgress(string Stage, long Done, long Total);
