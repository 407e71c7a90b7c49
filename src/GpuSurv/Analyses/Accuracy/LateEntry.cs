namespace GpuSurv;

/// <summary>
/// Assessment of subjects who were sampled only because they were free of the event at entry. At a landmark t₀ those
/// count who have entered, and each is predicted by S(t₀ | x) / S(entry | x).
/// </summary>
internal static class LateEntry
{
    // The model must expect this many events in the empty stretch, which makes the chance of none 2e-9, and this share
    // of the subjects.
    private const double ManyEvents = 20;
    private const double LargeShare = 0.05;

    private const string Remedy =
        "Give each subject's entry time (--truncate-left), with 0 for those who were followed from time 0.";

    /// <summary>
    /// Refuses to take subjects as followed from time 0 where the model or their own times say otherwise.
    /// </summary>
    public static void RequireKnown(FitResult fit, ForecastPart part, ValidationSample sample)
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
        double total = part.Subjects.Sum(i => sample.Weights[i]);
        double expected = part
            .Subjects.Select((i, place) => sample.Weights[i] * (1 - Math.Exp(-part.HazardOf(place, first))))
            .Sum();
        if (expected > Math.Max(ManyEvents, LargeShare * total))
        {
            throw new InputException(
                $"Nobody had the event before {first:G6}, "
                    + $"although the model expects {100 * expected / total:F0}% to have. "
                    + $"Either the times are not in the model's unit, or the subjects entered late. {Remedy}"
            );
        }
    }

    /// <summary>
    /// Adds a part's subjects to a tally. Their order by risk differs from one landmark to the next, so they are sorted
    /// for each.
    /// </summary>
    /// <param name="tally">The sums at the landmark.</param>
    /// <param name="time">The landmark.</param>
    /// <param name="assessed">The predictions.</param>
    /// <param name="working">The same subjects under the model that imputes.</param>
    /// <param name="sample">Their outcomes.</param>
    /// <param name="frequencies">By subject.</param>
    public static void Add(
        LandmarkTally tally,
        double time,
        ForecastPart assessed,
        ForecastPart working,
        ValidationSample sample,
        double[] frequencies
    )
    {
        int[] places = [.. Entered(assessed, time).OrderBy(place => assessed.HazardOf(place, time))];
        assessed = assessed.Take(places);
        working = working.Take(places);
        double[] hazards = [.. Enumerable.Range(0, places.Length).Select(place => working.HazardOf(place, time))];
        double[] unweighted = new double[places.Length];
        var chances = new StatusChances(0, places.Length, hazards, unweighted, unweighted);
        tally.Add(
            chances,
            new PartOutcomes(working, sample),
            Array.ConvertAll(working.Subjects, i => frequencies[i]),
            assessed
        );
    }

    /// <summary>The places in a part of those who entered before a time.</summary>
    public static IEnumerable<int> Entered(ForecastPart part, double time) =>
        Enumerable.Range(0, part.Subjects.Length).Where(place => (part.Entries?[place] ?? 0) < time);
}
