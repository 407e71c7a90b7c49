using GpuSurv.Data;
using GpuSurv.Data.Cohorts;

namespace GpuSurv;

/// <summary>Events counted between visits, a row a visit, in any order. Follow-up starts at time 0.</summary>
/// <param name="Ids">The subject of each visit.</param>
/// <param name="Times">The time of each visit.</param>
/// <param name="Counts">One entry for each type of event.</param>
/// <param name="Covariates">
/// A value at each visit. A model whose covariates are fixed takes those of the subject's first visit.
/// </param>
public sealed record CountData(
    IReadOnlyList<string> Ids,
    IReadOnlyList<double> Times,
    IReadOnlyList<EventCounts> Counts,
    IReadOnlyList<Covariate> Covariates
) : IStudyRows
{
    /// <summary>
    /// How many subjects each row's subject stands for, the same at all of its visits; may be 0. By default, one.
    /// </summary>
    public IReadOnlyList<double>? Weights { get; init; }

    /// <summary>
    /// A cross-validation fold label, the same at all of a subject's visits. By default, folds are drawn from the seed.
    /// </summary>
    public IReadOnlyList<int>? Folds { get; init; }

    /// <summary>
    /// For the panel model, where types have their own visits: the type that each row counts. <see cref="Counts"/> then
    /// has one entry.
    /// </summary>
    public IReadOnlyList<string>? EventTypes { get; init; }

    /// <summary>For the panel model: further covariates, which change over time.</summary>
    public CovariateHistory? History { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>As <see cref="Cohort.Place"/>.</summary>
    internal Func<int, string>? Place { get; init; }

    internal string PlaceOf(int row) => Place?.Invoke(row) ?? $"Row {row + 1}";

    /// <summary>As <see cref="Cohort.SamplingWeights"/>, the same at all of a subject's visits.</summary>
    public IReadOnlyList<double>? SamplingWeights { get; init; }

    /// <summary>
    /// The cluster of each row's subject, such as a family. Errors are then a sandwich's, and folds and replicates take
    /// whole clusters.
    /// </summary>
    public IReadOnlyList<string>? Clusters { get; init; }

    /// <summary>As <see cref="Cohort.Strata"/>, the same at all of a subject's visits.</summary>
    public IReadOnlyList<string>? Strata { get; init; }

    /// <summary>As <see cref="Cohort.Offset"/>, with a value at each visit.</summary>
    public Covariate? Offset { get; init; }

    /// <summary>As <see cref="IStudyRows.StrataColumns"/>.</summary>
    internal IReadOnlyList<string>? StrataColumns { get; init; }

    /// <summary>As <see cref="IStudyRows.Robust"/>.</summary>
    internal bool Robust { get; init; }

    bool IStudyRows.Robust => Robust;

    IReadOnlyList<string>? IStudyRows.StrataColumns => StrataColumns;

    int IStudyRows.RowCount => Ids.Count;

    Feature IStudyRows.OwnFeatures =>
        Features.If(History is not null, Feature.History)
        | Features.If(EventTypes?.Distinct().Skip(1).Any() == true, Feature.EventTypes);

    string IStudyRows.PlaceOf(int row) => PlaceOf(row);

    IStudyRows IStudyRows.AsRobust() => this with { Robust = true };
}

/// <summary>The counts of one type of event.</summary>
/// <param name="Name">The name that results carry.</param>
/// <param name="Values">For each visit, the new events since the subject's previous visit.</param>
public sealed record EventCounts(string Name, IReadOnlyList<int> Values);
