namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>The groups of related carriers of about one size that a rare allele can have in a cohort.</summary>
/// <param name="Smallest">The least size. The class reaches to the next one's.</param>
/// <param name="MeanSize">Over its groups.</param>
/// <param name="Together">The sum of a group's residuals.</param>
/// <param name="Apart">One member's residual.</param>
internal sealed record GroupClass(int Smallest, double MeanSize, ScoreTerm Together, ScoreTerm Apart);
