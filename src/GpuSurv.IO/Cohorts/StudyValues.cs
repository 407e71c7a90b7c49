namespace GpuSurv.IO;

/// <summary>What <see cref="StudyColumns"/> hold for some rows. Each list has an entry for each, or is null.</summary>
internal sealed record StudyValues
{
    public double[]? Weights { get; init; }

    public double[]? SamplingWeights { get; init; }

    public int[]? Folds { get; init; }

    public string[]? Clusters { get; init; }

    public string[]? Strata { get; init; }

    public IReadOnlyList<string>? StrataColumns { get; init; }

    public Covariate? Offset { get; init; }

    /// <summary>How much of the population each row stands for: the weights of a mean. Null if all are alike.</summary>
    public double[]? Shares =>
        Weights is null || SamplingWeights is null
            ? Weights ?? SamplingWeights
            : [.. Weights.Zip(SamplingWeights, (frequency, sampling) => frequency * sampling)];

    /// <summary>Repeats each subject's values for its visits.</summary>
    /// <param name="subjects">For each visit, its subject's position here.</param>
    public StudyValues ByVisit(int[] subjects) =>
        this with
        {
            Weights = Weights?.At(subjects),
            SamplingWeights = SamplingWeights?.At(subjects),
            Folds = Folds?.At(subjects),
            Clusters = Clusters?.At(subjects),
            Strata = Strata?.At(subjects),
            Offset = Offset is null ? null : Offset with { Values = Offset.Values.At(subjects) },
        };

    public Cohort AddTo(Cohort data) =>
        data with
        {
            Weights = Weights,
            SamplingWeights = SamplingWeights,
            Folds = Folds,
            Clusters = Clusters,
            Strata = Strata,
            StrataColumns = StrataColumns,
            Offset = Offset,
        };

    public CountData AddTo(CountData data) =>
        data with
        {
            Weights = Weights,
            SamplingWeights = SamplingWeights,
            Folds = Folds,
            Clusters = Clusters,
            Strata = Strata,
            StrataColumns = StrataColumns,
            Offset = Offset,
        };

    public PooledData AddTo(PooledData data) =>
        data with
        {
            Weights = Weights,
            SamplingWeights = SamplingWeights,
            Folds = Folds,
            Clusters = Clusters,
            Strata = Strata,
            StrataColumns = StrataColumns,
            Offset = Offset,
        };
}
