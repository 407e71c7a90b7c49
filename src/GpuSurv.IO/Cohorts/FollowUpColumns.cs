namespace GpuSurv.IO;

/// <summary>The columns of a visits file that describe follow-up. Each is read from a subject's first visit.</summary>
public sealed record FollowUpColumns
{
    /// <summary>The column of each subject's end of follow-up.</summary>
    public string? End { get; init; }

    /// <summary>
    /// The column that is 1 where that end was a drop-out, and 0 where it was the close of the study.
    /// </summary>
    public string? DroppedOut { get; init; }

    /// <summary>Names or globs of <see cref="FollowUp.VisitCovariates"/>.</summary>
    public IReadOnlyList<string>? VisitCovariates { get; init; }

    /// <summary>Names or globs of <see cref="FollowUp.DropOutCovariates"/>.</summary>
    public IReadOnlyList<string>? DropOutCovariates { get; init; }
}
