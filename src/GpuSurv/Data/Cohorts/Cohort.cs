using GpuSurv.Data;
using GpuSurv.Data.Cohorts;

namespace GpuSurv;

/// <summary>Subjects whose event times lie in the intervals (left, right].</summary>
/// <param name="Left">The last time each subject was seen free of the event; 0 if never.</param>
/// <param name="Right">
/// The first time the event was seen: infinity if never, and equal to the left end for an exact time.
/// </param>
/// <param name="Covariates">The columns of the design.</param>
public sealed record Cohort(
    IReadOnlyList<double> Left,
    IReadOnlyList<double> Right,
    IReadOnlyList<Covariate> Covariates
) : IStudyRows
{
    /// <summary>How many subjects each row stands for; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

    /// <summary>
    /// Each subject is in the sample only because the event came after this time; 0 for no such condition.
    /// </summary>
    public IReadOnlyList<double>? TruncateLeft { get; init; }

    /// <summary>
    /// Each subject is in the sample only because the event came by this time; infinity for no such condition.
    /// </summary>
    public IReadOnlyList<double>? TruncateRight { get; init; }

    /// <summary>A cross-validation fold label for each row. By default, folds are drawn from the seed.</summary>
    public IReadOnlyList<int>? Folds { get; init; }

    /// <summary>The subjects' identifiers.</summary>
    public IReadOnlyList<string>? Ids { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>
    /// Words a row's place for error messages, such as "cohort.csv, row 7". By default, its position counted from 1.
    /// </summary>
    internal Func<int, string>? Place { get; init; }

    internal int Count => Left.Count;

    /// <summary>Whether some subject entered after time 0.</summary>
    internal bool IsLeftTruncated => TruncateLeft?.Any(entry => entry > 0) == true;

    internal string PlaceOf(int row) => Place?.Invoke(row) ?? $"Row {row + 1}";

    /// <summary>
    /// The cohort with each event put at the middle of its interval, as if it had been seen there. Right-censored rows
    /// stay as they are. This is a comparator: it biases estimates and understates their errors.
    /// </summary>
    public Cohort WithMidpoints()
    {
        CohortChecks.Shape(this);
        double[] left = [.. Left];
        double[] right = [.. Right];
        for (int row = 0; row < Count; row++)
        {
            // This also checks the interval, whose faults a mid-point would hide from the fit.
            double from = left[row];
            double to = right[row];
            if (!CloseInterval(row, ref from, ref to) || !double.IsFinite(to))
                continue;
            left[row] = from + (to - from) / 2;
            right[row] = left[row];
        }

        return this with
        {
            Left = left,
            Right = right,
        };
    }

    /// <summary>
    /// Each row's cluster, such as a family. Errors are then a sandwich's, and folds and replicates take whole
    /// clusters. In the mixed model the clusters share random effects. There and in the marginal model, they default to
    /// the ids.
    /// </summary>
    public IReadOnlyList<string>? Clusters { get; init; }

    /// <summary>Each row's type of event, for the models that have several. By default, there is one.</summary>
    public IReadOnlyList<string>? EventTypes { get; init; }

    /// <summary>
    /// Further covariates, which change over time. They are matched to the rows by <see cref="Ids"/>.
    /// </summary>
    public CovariateHistory? History { get; init; }

    /// <summary>
    /// Checks a row's interval, and closes its open ends at the truncation times. False if it then covers all possible
    /// times, and so says nothing.
    /// </summary>
    internal bool CloseInterval(int row, ref double left, ref double right)
    {
        double entry = TruncateLeft?[row] ?? 0;
        double cutoff = TruncateRight?[row] ?? double.PositiveInfinity;
        left = double.IsNegativeInfinity(left) ? 0 : left;
        CohortChecks.Row(this, row, left, right, entry, cutoff);
        left = Math.Max(left, entry);
        right = Math.Min(right, cutoff);
        return left > entry || right < cutoff;
    }

    /// <summary>
    /// Each row's family id (FID); null if there are none. <see cref="FamilyIds.Member"/> gives the IID that goes with
    /// it.
    /// </summary>
    internal IReadOnlyList<string>? Families { get; init; }

    /// <summary>The visits behind the intervals. Only the assessment of accuracy uses them.</summary>
    public FollowUp? FollowUp { get; init; }

    /// <summary>
    /// The inverse of each row's chance of being sampled, as in a case-cohort study or a survey. Errors are then a
    /// sandwich's.
    /// </summary>
    public IReadOnlyList<double>? SamplingWeights { get; init; }

    /// <summary>
    /// Each row's stratum, such as a centre. Every stratum has a baseline of its own, and the coefficients are common.
    /// </summary>
    public IReadOnlyList<string>? Strata { get; init; }

    /// <summary>
    /// A known term of the linear predictor, such as a polygenic score. Predictions need a column of the same name.
    /// </summary>
    public Covariate? Offset { get; init; }

    /// <summary>As <see cref="IStudyRows.StrataColumns"/>.</summary>
    internal IReadOnlyList<string>? StrataColumns { get; init; }

    /// <summary>As <see cref="IStudyRows.Robust"/>.</summary>
    internal bool Robust { get; init; }

    bool IStudyRows.Robust => Robust;

    IReadOnlyList<string>? IStudyRows.StrataColumns => StrataColumns;

    int IStudyRows.RowCount => Count;

    Feature IStudyRows.OwnFeatures =>
        Features.If(IsLeftTruncated, Feature.LeftTruncation)
        | Features.If(TruncateRight?.Any(double.IsFinite) == true, Feature.RightTruncation)
        | Features.If(History is not null, Feature.History)
        | Features.If(EventTypes?.Distinct().Skip(1).Any() == true, Feature.EventTypes);

    string IStudyRows.PlaceOf(int row) => PlaceOf(row);

    IStudyRows IStudyRows.AsRobust() => this with { Robust = true };
}
