using GpuSurv.Data;
using GpuSurv.Data.Cohorts;

namespace GpuSurv;

/// <summary>
/// The visits of a cohort with a common schedule, a row a visit, in any order. A missed visit has no row.
/// </summary>
/// <param name="Ids">The subject of each visit.</param>
/// <param name="Times">The time of each visit.</param>
/// <param name="States">0 before the first progression, 1 after it, and 2 after a second.</param>
/// <param name="Covariates">What was measured at each visit; NaN where it was not.</param>
public sealed record PooledData(
    IReadOnlyList<string> Ids,
    IReadOnlyList<double> Times,
    IReadOnlyList<int> States,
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

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>As <see cref="Cohort.Families"/>, for each visit.</summary>
    internal IReadOnlyList<string>? Families { get; init; }

    /// <summary>As <see cref="Cohort.Place"/>.</summary>
    internal Func<int, string>? Place { get; init; }

    internal InputException Error(int row, string fault) => new($"{PlaceOf(row)}: {fault}");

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

    Feature IStudyRows.OwnFeatures => Feature.None;

    string IStudyRows.PlaceOf(int row) => PlaceOf(row);

    IStudyRows IStudyRows.AsRobust() => this with { Robust = true };

    private string PlaceOf(int row) => Place?.Invoke(row) ?? $"Row {row + 1}";
}
