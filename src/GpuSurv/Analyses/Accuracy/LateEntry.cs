namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// Subjects who were sampled only because they were free of the event at entry. At a landmark t₀ those count who have
/// entered, and each is predicted by S(t₀ | x) / S(entry | x).
/// </summary>
internal static class LateEntry
{
    // The model must expect this many events in the empty stretch, which makes the chance of none 2e-9.
    private const double ManyEvents = 20;

    // And this share of the subjects, since in a large cohort a slight misfit gives many.
    private const double LargeShare = 0.05;

    private const string Remedy =
        "Give each subject's entry time (--truncate-left), with 0 for those who were followed from time 0.";

    /// <summary>
    /// Refuses to take subjects as followed from time 0 where the model or their own times say otherwise.
    /// </summary>
    public static void RequireKnown(FitResult fit, ForecastPart[] parts, ValidationSample sample)
    {
        if (sample.Cohort.TruncateLeft is not null)
            return;
        if (fit.HasLateEntry)
        {
            throw new InputException(
                $"The model was fitted with late entry, so its accuracy depends on when the subjects entered. {Remedy}"
            );
        }

        // Models saved by version 0.1.0 do not say how they were fitted, but late entry leaves a stretch in which
        // nobody has the event.
        double first = sample.Left.Min();
        double total = sample.Weights.Sum();
        double expected = parts.Sum(part => part.ExpectedEvents(first, sample.Weights));
        if (expected > Math.Max(ManyEvents * sample.DesignEffect, LargeShare * total))
        {
            throw new InputException(
                $"Nobody had the event before {first:G6}, although the model expects "
                    + $"{100 * expected / total:F0}% to have. Either the times are not in the model's unit, "
                    + $"or the subjects entered late. {Remedy}"
            );
        }
    }
}
