namespace GpuSurv;

/// <summary>Options of the model for panel counts.</summary>
public sealed record PanelOptions : RunOptions
{
    /// <summary>Up to two covariates with random slopes, which each type has besides its random intercept.</summary>
    public IReadOnlyList<string> RandomSlopes { get; init; } = [];

    /// <summary>Covariates or factors with one coefficient for all types. Any other has one for each type.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];

    /// <summary>
    /// The quadrature's nodes in each dimension. By default, they are raised until more make no difference.
    /// </summary>
    public int? Nodes { get; init; }

    /// <summary>The number of bootstrap replicates of whole subjects, or of their clusters; 0 for none.</summary>
    public int Bootstrap { get; init; }

    /// <summary>The coverage of confidence intervals.</summary>
    public double Level { get; init; } = 0.95;

    /// <summary>The most Newton steps for one fit. By default, 500.</summary>
    public int? MaxIterations { get; init; }

    /// <summary>As <see cref="FitOptions.Robust"/>.</summary>
    public bool Robust { get; init; }

    /// <summary>The options that every family's fit has.</summary>
    internal FitOptions Fitting =>
        new()
        {
            Backend = Backend,
            Threads = Threads,
            Seed = Seed,
            Checkpoint = Checkpoint,
            DeviceMemory = DeviceMemory,
            Device = Device,
            OuterDevices = OuterDevices,
            DoublePrecision = DoublePrecision,
            Bootstrap = Bootstrap,
            Level = Level,
            MaxIterations = MaxIterations,
            Robust = Robust,
        };
}
