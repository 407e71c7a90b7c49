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

public sealed partial record ReadOptions
{
    /// <summary>
    /// Reads the cohort for an assessment of accuracy: subjects who were never seen again are kept, and a visits file
    /// fills <see cref="Cohort.FollowUp"/>.
    /// </summary>
    public FollowUpColumns? FollowUp { get; init; }

    /// <summary>Who asked for <see cref="Covariates"/>, to begin a message.</summary>
    internal string CovariatesSource { get; private init; } = "--covariates";

    /// <summary>
    /// These options, set to read a validation cohort for some models: the columns that they use, coded as they were,
    /// and the follow-up.
    /// </summary>
    public ReadOptions ForModels(params IReadOnlyList<FitResult> models)
    {
        ArgumentNullException.ThrowIfNull(models);
        string[] used = [.. models.SelectMany(Forecast.Used).Distinct()];
        Factor[] factors =
        [
            .. models.SelectMany(model => model.Factors).Where(factor => factor.IndicatorNames.Any(used.Contains)),
        ];
        if (
            factors
                .GroupBy(factor => factor.Name)
                .FirstOrDefault(same => same.Any(factor => !factor.Levels.SequenceEqual(same.First().Levels))) is
            { } clash
        )
            throw new InputException(
                $"The models give '{clash.Key}' different levels. Fit them to data with the same levels."
            );
        return this with
        {
            Covariates = used,
            CovariatesSource = "The model's covariate",
            Factors = [.. factors.DistinctBy(factor => factor.Name)],
            FollowUp = FollowUp ?? new(),
        };
    }
}
