namespace GpuSurv;

/// <summary>
/// Pooled logistic regression (Daneshi 2019): in each interval of the schedule, the log odds of progressing are linear
/// in the covariates of the visit that opens the interval.
/// </summary>
public sealed record PooledModel
{
    /// <summary>1 or 2. With 1, any state above 0 is the event. By default, the highest state in the data.</summary>
    public int? Progressions { get; init; }

    /// <summary>Gives each interval an intercept of its own, in place of a common one.</summary>
    public bool VisitIntercepts { get; init; }

    /// <summary>Lets the second progression happen in the interval of the first.</summary>
    public bool SameInterval { get; init; }

    /// <summary>
    /// Starts each subject at its first attended visit. By default, one who missed the schedule's first visit was in
    /// state 0 then.
    /// </summary>
    public bool LateEntry { get; init; }

    /// <summary>
    /// The planned times; each visit counts for the nearest. By default, the times that occur in the data.
    /// </summary>
    public IReadOnlyList<double>? Schedule { get; init; }

    /// <summary>
    /// Numeric covariates whose filled values are rounded to the nearest value that occurs in the data.
    /// </summary>
    public IReadOnlyList<string> Ordinal { get; init; } = [];

    /// <summary>The covariates or factors of the first of two progressions. By default, all.</summary>
    public IReadOnlyList<string>? FirstCovariates { get; init; }

    /// <summary>The covariates or factors of the second progression. By default, all.</summary>
    public IReadOnlyList<string>? SecondCovariates { get; init; }
}
