namespace GpuSurv;

/// <summary>The visits of a cohort with a common schedule, a row a visit, in any order. A missed visit has no row.</summary>
/// <param name="Ids">The subject of each visit.</param>
/// <param name="Times">The time of each visit.</param>
/// <param name="States">0 before the first progression, 1 after it, and 2 after a second.</param>
/// <param name="Covariates">What was measured at each visit; NaN where it was not.</param>
public sealed record PooledData(IReadOnlyList<string> Ids, IReadOnlyList<double> Times, IReadOnlyList<int> States, IReadOnlyList<Covariate> Covariates)
{
    /// <summary>How many subjects each row's subject stands for, the same at all of its visits; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

    /// <summary>A cross-validation fold label, the same at all of a subject's visits. By default, folds are drawn from the seed.</summary>
    public IReadOnlyList<int>? Folds { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>As <see cref="Cohort.Families"/>, for each visit.</summary>
    internal IReadOnlyList<string>? Families { get; init; }

    /// <summary>As <see cref="Cohort.Place"/>.</summary>
    internal Func<int, string>? Place { get; init; }

    internal InputException Error(int row, string fault) => new($"{Place?.Invoke(row) ?? $"Row {row + 1}"}: {fault}");
}

/// <summary>
/// Pooled logistic regression (Daneshi 2019): in each interval of the schedule, the log odds of progressing are linear in
/// the covariates of the visit that opens the interval.
/// </summary>
public sealed record PooledModel
{
    /// <summary>1 or 2. With 1, any state above 0 is the event. By default, the highest state in the data.</summary>
    public int? Progressions { get; init; }

    /// <summary>Gives each interval an intercept of its own, in place of a common one.</summary>
    public bool VisitIntercepts { get; init; }

    /// <summary>Lets the second progression happen in the interval of the first.</summary>
    public bool SameInterval { get; init; }

    /// <summary>Starts each subject at its first attended visit. By default, one who missed the schedule's first visit was in state 0 then.</summary>
    public bool LateEntry { get; init; }

    /// <summary>The planned times; each visit counts for the nearest. By default, the times that occur in the data.</summary>
    public IReadOnlyList<double>? Schedule { get; init; }

    /// <summary>Numeric covariates whose filled values are rounded to the nearest value that occurs in the data.</summary>
    public IReadOnlyList<string> Ordinal { get; init; } = [];

    /// <summary>The covariates or factors of the first of two progressions. By default, all.</summary>
    public IReadOnlyList<string>? FirstCovariates { get; init; }

    /// <summary>The covariates or factors of the second progression. By default, all.</summary>
    public IReadOnlyList<string>? SecondCovariates { get; init; }
}
