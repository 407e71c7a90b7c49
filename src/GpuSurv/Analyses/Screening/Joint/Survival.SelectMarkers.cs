namespace GpuSurv;

public static partial class Survival
{
    /// <summary>
    /// Selects among the cohort's covariates and any number of markers in one penalised model. Genotypes stay packed. The result lists the
    /// covariates, and the markers that are in the model anywhere on the path or in a bootstrap replicate.
    /// </summary>
    public static FitResult SelectMarkers(
        Cohort cohort, MarkerSet markers, SelectOptions? options = null, JointOptions? joint = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(markers);
        (options, joint) = (options ?? new(), joint ?? new());
        options.Checkpoint?.RequireSameReading(markers.Rereading);
        double cost = 100 * Screener.Cost(markers) * (1 + options.Folds + options.Bootstrap);
        return Job.Run(options, cost, progress, job => JointSelector.Select(cohort, markers, options, joint, job), cancellation).WithEntriesOf(cohort);
    }
}

/// <summary>Which markers may enter a joint model.</summary>
public sealed record JointOptions
{
    /// <summary>Which are left out from the start.</summary>
    public MarkerFilter Filter { get; init; } = new();

    /// <summary>
    /// Sure independence screening (Fan and Lv 2008): only so many markers, those with the largest score statistics, may enter.
    /// They are chosen afresh in each fold and replicate. By default, all may.
    /// </summary>
    public int? Keep { get; init; }
}

/// <summary>The markers behind a joint model.</summary>
/// <param name="Subjects">How many subjects were matched.</param>
/// <param name="Count">The markers in the file.</param>
/// <param name="Candidates">Those that passed the filter.</param>
/// <param name="Kept">How many of them sure independence screening let in; null without it.</param>
public sealed record MarkerSummary(SubjectCounts Subjects, int Count, int Candidates, int? Kept);

/// <summary>A marker with an effect in a joint model. The markers' score is the sum of each one's value times its estimate.</summary>
/// <param name="Marker">As its file describes it.</param>
/// <param name="Estimate">The log hazard ratio for one copy of the effect allele, or for one unit.</param>
/// <param name="Mean">Its weighted mean among the analysed subjects, which stands in for a missing value.</param>
public sealed record SelectedMarker(Marker Marker, double Estimate, double Mean);

public sealed partial record FitResult
{
    /// <summary>The markers whose estimates are not zero. Null if the fit had no markers, or was saved by version 0.1.0.</summary>
    public IReadOnlyList<SelectedMarker>? SelectedMarkers { get; init; }

    /// <summary>What became of the markers, if the fit had any.</summary>
    public MarkerSummary? Markers { get; init; }
}
