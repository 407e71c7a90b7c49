namespace GpuSurv;

/// <summary>
/// When each subject of a cohort was seen, and for how long. The weighted estimators of accuracy need it.
/// </summary>
/// <param name="Visits">
/// For each row of the cohort, the rising times of all its visits, those after the event too. A visit at time 0 is
/// ignored.
/// </param>
public sealed record FollowUp(IReadOnlyList<IReadOnlyList<double>> Visits)
{
    /// <summary>When each subject's follow-up ended. By default, <see cref="AssessOptions.End"/>.</summary>
    public IReadOnlyList<double>? Ends { get; init; }

    /// <summary>
    /// Whether each end was a drop-out, and not the close of the study. By default, every end before the latest one is.
    /// </summary>
    public IReadOnlyList<bool>? DroppedOut { get; init; }

    /// <summary>
    /// The covariates of the visit model. By default, those of the cohort that the assessed models use.
    /// </summary>
    public IReadOnlyList<Covariate>? VisitCovariates { get; init; }

    /// <summary>The covariates of the drop-out model. By default, those of the visit model.</summary>
    public IReadOnlyList<Covariate>? DropOutCovariates { get; init; }
}
