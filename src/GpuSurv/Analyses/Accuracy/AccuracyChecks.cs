using GpuSurv.Analyses.Fitting;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>Refuses the options and inputs that an assessment cannot use.</summary>
internal static class AccuracyChecks
{
    public static void Options(AssessOptions options)
    {
        OptionChecks.Resampling(options.Bootstrap, options.Level);
        if (options.Landmarks.Count == 0)
            throw new InputException("There are no landmarks. Give the times at which to predict event status.");
        foreach (double time in options.Landmarks)
        {
            if (time is not (> 0 and < double.PositiveInfinity))
                throw new InputException($"The landmark {time} must be a finite time after 0.");
        }
        if (options.Threshold is not (> 0 and < 1))
        {
            throw new InputException(
                $"The threshold is a chance of survival, so it must lie between 0 and 1; {options.Threshold} does not."
            );
        }
        if (options.End is not (null or (> 0 and < double.PositiveInfinity)))
            throw new InputException($"The end of follow-up must be a finite time after 0, not {options.End}.");
        if (!Enum.IsDefined(options.VisitModel) || !Enum.IsDefined(options.DropOutModel))
        {
            throw new InputException(
                $"{options.VisitModel} and {options.DropOutModel} are not a visit model and a drop-out model."
            );
        }
        if (options.WorkingModel is { } working && !Enum.IsDefined(working))
            throw new InputException($"{working} is not a working model.");
    }

    public static void Inputs(Cohort cohort)
    {
        CohortChecks.Shape(cohort);
        if (cohort.TruncateRight is not null)
        {
            throw new InputException(
                "Accuracy cannot be assessed in a right-truncated sample: "
                    + "none of the estimators allows for the subjects who were never sampled."
            );
        }
        if (cohort.History is not null || cohort.EventTypes is not null)
        {
            throw new InputException(
                "Accuracy is assessed on subjects with one event and fixed covariates. "
                    + "Leave out the history and event types."
            );
        }
        if (Episodes.AreIn(cohort))
        {
            throw new InputException(
                "Accuracy is assessed with a row for each subject, "
                    + "and here a subject has several start and stop rows. Join them, with the covariates at entry."
            );
        }
    }

    /// <summary>A cohort's strata and offset serve only to predict, so one of the models must have them.</summary>
    public static void UsedByModels(Cohort cohort, IReadOnlyList<FitResult> models)
    {
        if (cohort.Strata is not null && models.All(model => model.Strata.Count == 0))
            throw new InputException("The cohort has strata, but no assessed model has. Leave them out.");
        if (cohort.Offset is { } offset && models.All(model => model.Offset?.Name != offset.Name))
        {
            throw new InputException(
                $"The cohort has the offset '{offset.Name}', but no assessed model has. Leave it out, "
                    + "or name it as the model does."
            );
        }

        CommonStrataColumns(models);
    }

    /// <summary>The columns of the models' strata; none if they do not say. A cohort has one set of strata.</summary>
    public static IReadOnlyList<string> CommonStrataColumns(IReadOnlyList<FitResult> models)
    {
        IReadOnlyList<string>[] known =
        [
            .. models.Select(model => model.StrataColumns).OfType<IReadOnlyList<string>>(),
        ];
        if (known.Any(columns => !columns.SequenceEqual(known[0], StringComparer.OrdinalIgnoreCase)))
            throw new InputException("The models are stratified by different columns. Assess them one at a time.");
        return known.FirstOrDefault() ?? [];
    }

    public static void FollowUp(Cohort cohort, FollowUp followUp, AssessOptions options)
    {
        void RequireLength(string what, int? count)
        {
            if (count is not null && count != cohort.Count)
                throw new InputException($"There are {cohort.Count:N0} left ends but {count:N0} {what}.");
        }

        RequireLength("lists of visits", followUp.Visits.Count);
        RequireLength("ends of follow-up", followUp.Ends?.Count);
        RequireLength("drop-out flags", followUp.DroppedOut?.Count);
        CohortChecks.Shape(cohort with { Covariates = followUp.VisitCovariates ?? [] });
        CohortChecks.Shape(cohort with { Covariates = followUp.DropOutCovariates ?? [] });
        if (followUp.Ends is not null && options.End is not null)
        {
            throw new InputException(
                "The end of follow-up is given twice: for all subjects, and for each. Leave one out."
            );
        }
        if (followUp.Ends is null && options.DropOutModel != DropOutModel.None)
            throw new InputException("A drop-out model needs each subject's end of follow-up (--end COLUMN).");
    }
}
