using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// A null model of start and stop rows, seen by subject. A subject's log-likelihood is the sum of its rows', and a
/// marker shifts all of their linear predictors alike, so its derivatives are sums too.
/// </summary>
internal sealed class SubjectNullModel(NullModel byRow, SubjectRows subjects) : NullModel
{
    private readonly double[] residuals = subjects.Sum(byRow.Residuals(0));
    private readonly double[] curvature = subjects.Sum(byRow.Curvature(0, 0));

    // Only the interval models take such rows.
    private readonly Lazy<ShiftModel> shifts = new(() => ((IntervalShifts)byRow.Shifts).BySubject(subjects));

    public override FitResult Fit => byRow.Fit;

    public override int[] Rows { get; } = subjects.Last(byRow.Rows);

    /// <summary>
    /// A subject's rows share theirs, except where a fold's stand in for them, only to centre the markers.
    /// </summary>
    public override double[] Frequencies { get; } = subjects.Largest(byRow.Frequencies);

    public override bool[] HasEvent { get; } = subjects.Last(byRow.HasEvent);

    public override ShiftModel Shifts => shifts.Value;

    public override double[][] NuisanceCovariance => byRow.NuisanceCovariance;

    /// <summary>A subject is listed for each of its rows, which may lie in different strata.</summary>
    public override IReadOnlyList<StratumTerms> Strata { get; } =
    [.. byRow.Strata.Select(stratum => stratum with { Rows = Array.ConvertAll(stratum.Rows, subjects.SubjectOf) })];

    public override SandwichTerms? Sandwich { get; } = byRow.Sandwich?.Take(subjects.FirstRows());

    /// <summary>The model itself where a row is a subject.</summary>
    public static NullModel Of(NullModel byRow, SubjectRows? subjects) =>
        subjects is null ? byRow : new SubjectNullModel(byRow, subjects);

    public override double[] Residuals(int effect) => residuals;

    public override double[] Curvature(int effect, int other) => curvature;

    public override double[][] Cross(int effect) => Array.ConvertAll(byRow.Cross(effect), subjects.Sum);

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
        byRow.Refit([.. markers.Select(marker => marker with { Values = subjects.Spread(marker.Values) })]);
}
