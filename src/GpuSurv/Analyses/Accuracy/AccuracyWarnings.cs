namespace GpuSurv;

/// <summary>Says why an estimate is absent, and when the weights deserve doubt.</summary>
internal static class AccuracyWarnings
{
    private const double ExtremeWeight = 20;
    private const double MeanWeightSlack = 0.1;

    /// <summary>
    /// The landmarks with somebody known on each side. The others get a warning, or an error if there are only such.
    /// </summary>
    public static double[] UsableLandmarks(ValidationSample sample, Job job)
    {
        string? Fault(LandmarkAccuracy landmark) =>
            landmark.Time > sample.LastSeen ? $"past the end of follow-up: nobody was seen after {sample.LastSeen:G6}"
            : landmark.KnownEvents == 0 ? "too early: nobody is known to have had the event by then"
            : landmark.KnownFree == 0 ? "too late: nobody is known to be free of the event then"
            : null;
        ILookup<string?, double> byFault = sample.Landmarks.ToLookup(Fault, landmark => landmark.Time);
        string[] faults =
        [
            .. byFault
                .Where(group => group.Key is not null)
                .Select(group =>
                    $"There are no estimates at {Name([.. group])}, "
                    + $"which {(group.Count() == 1 ? "is" : "are")} {group.Key}."
                ),
        ];
        if (!byFault.Contains(null))
            throw new InputException($"{string.Join(' ', faults)} Choose other landmarks.");
        Array.ForEach(faults, job.Warn);
        return [.. byFault[null]];
    }

    public static void OfTallies(double[] landmarks, LandmarkTally[] tallies, string prefix, Job job)
    {
        void Warn(Func<LandmarkTally, bool> applies, Func<string, LandmarkTally[], string> sentence)
        {
            if (landmarks.Where((_, l) => applies(tallies[l])).ToArray() is [_, ..] times)
                job.Warn(prefix + sentence(Name(times), [.. tallies.Where(applies)]));
        }

        Warn(
            tally => tally.IsContradicted,
            (at, _) =>
                $"There are no ipw and aipw estimates at {at}: "
                + "the models give no chance to a status that was seen, so its weight would be infinite. "
                + "The event model may allow no event by then or no survivor, or follow-up may end there."
        );
        Warn(
            tally =>
                tally
                    .Values()
                    .Take(
                        LandmarkTally.Measures
                            * (tally.Weights is null ? (int)AccuracyEstimator.Ipw : LandmarkTally.Estimators)
                    )
                    .Any(double.IsNaN),
            (at, _) =>
                $"Some estimates are absent at {at}: by their reckoning no pair of subjects, "
                + "within one fold if there are folds, lies on both sides of it."
        );
        Warn(
            tally => tally.Weights?.Largest > ExtremeWeight,
            (at, extreme) =>
                $"The weights are extreme at {at}: one subject stands for "
                + $"{extreme.Max(tally => tally.Weights!.Largest):N0}, and the effective sample size falls to "
                + $"{extreme.Min(tally => tally.Weights!.EffectiveSize):N0}. "
                + "The ipw and aipw estimates are unstable there."
        );
        Warn(
            tally =>
                tally.Weights is { } weights
                && Math.Abs(weights.Mean - 1) > Math.Max(MeanWeightSlack, 3 * tally.MeanWeightError),
            (at, off) =>
                $"The weights should average 1, but at {at} they average as far off as "
                + $"{off.Select(tally => tally.Weights!.Mean).MaxBy(mean => Math.Abs(mean - 1)):F2}. "
                + "The visit model, the ends of follow-up or the event model do not suit these data, "
                + "so the ipw estimates are biased."
        );
    }

    private static string Name(double[] times) =>
        $"the landmark{(times.Length == 1 ? "" : "s")} "
        + $"{string.Join(", ", times.Take(8).Select(time => $"{time:G6}"))}{(times.Length > 8 ? $" and {times.Length - 8} more" : "")}";
}
