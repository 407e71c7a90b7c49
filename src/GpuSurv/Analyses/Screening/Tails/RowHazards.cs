namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>One row at the null fit. The sums are of the baseline, times the row's relative risk.</summary>
/// <param name="Kind">Its <see cref="Observation"/>.</param>
/// <param name="Risk">The exponential of its linear predictor.</param>
/// <param name="Survived">The sum up to the left end, from where <paramref name="Entry"/>'s starts.</param>
/// <param name="Event">The sum over the interval, or the hazard at an exact time.</param>
/// <param name="Entry">The sum up to entry. Under proportional hazards it cancels, and may be 0.</param>
/// <param name="Window">The sum from entry to the time of right truncation; 0 for none.</param>
/// <param name="Stratum">Counted from 0.</param>
internal readonly record struct RowHazards(
    double Kind,
    double Risk,
    double Survived,
    double Event,
    double Entry = 0,
    double Window = 0,
    int Stratum = 0
);
