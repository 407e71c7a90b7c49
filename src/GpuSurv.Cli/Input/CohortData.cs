using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>A cohort with what is known of its file.</summary>
/// <param name="Cohort">The subjects.</param>
/// <param name="Summary">What was read and dropped.</param>
/// <param name="Labels">
/// For each of <see cref="ReadOptions.LabelColumns"/>, its text for each row of the cohort.
/// </param>
internal sealed record CohortData(
    Cohort Cohort,
    ReadSummary Summary,
    IReadOnlyDictionary<string, IReadOnlyList<string>> Labels
);
