using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>Says why an estimate is absent, and when the weights deserve doubt.</summary>
internal static class AccuracyWarnings
{
    /// <summary>A departure of this many standard errors is not chance.</summary>
    public const double SureErrors = 3;

    // A status that is known with a chance below 5%.
    private const double ExtremeWeight = 20;

    // In a large cohort any model of the visits is rejected. A mean weight this near to 1 does little harm.
    private const double MeanWeightSlack = 0.1;

    private const int MostLandmarksNamed = 8;

    /// <summary>
    /// The landmarks with somebody known on each side. The others get a warning, or an error if there are only such.
    /// </summary>
    public static double[] UsableLandmarks(ValidationSample sample, Job job)
    {
        var byFault = sample.Landmarks.ToLookup(landmark => Fault(landmark, sample), landmark => landmark.Time);
        static string Sentence(IGrouping<string?, double> times) =>
            $"There are no estimates at {Name([.. times])}, which {(times.Count() == 1 ? "is" : "are")} {times.Key}.";
        string[] faults = [.. byFault.Where(times => times.Key is not null).Select(Sentence)];
        if (!byFault.Contains(null))
            throw new InputException($"{string.Join(' ', faults)} Choose other landmarks.");
        Array.ForEach(faults, job.Warn);
        return [.. byFault[null]];
    }

    public static void OfTallies(
        ValidationSample sample,
        double[] landmarks,
        LandmarkTally[] tallies,
        string prefix,
        Job job
    )
    {
        void Warn(Func<LandmarkTally, bool> applies, Func<string, LandmarkTally[], string> sentence)
        {
            double[] times = [.. landmarks.Where((_, landmark) => applies(tallies[landmark]))];
            if (times.Length > 0)
                job.Warn(prefix + sentence(Name(times), [.. tallies.Where(applies)]));
        }

        bool MeanIsOff(LandmarkTally tally)
        {
            double error = tally.MeanWeightError * Math.Sqrt(sample.DesignEffect);
            return tally.Weights is { } weights
                && Math.Abs(weights.Mean - 1) > Math.Max(MeanWeightSlack, SureErrors * error);
        }

        Warn(tally => tally.IsContradicted, (at, _) => OfContradiction(at));
        Warn(tally => tally.LacksPairs, (at, _) => OfMissingPairs(at));
        Warn(tally => tally.Weights?.Largest > ExtremeWeight, OfExtremeWeights);
        Warn(MeanIsOff, OfMeanWeight);
    }

    private static string? Fault(LandmarkAccuracy landmark, ValidationSample sample)
    {
        if (landmark.Time > sample.LastSeen)
            return $"past the end of follow-up: nobody was seen after {sample.LastSeen:G6}";
        if (landmark.KnownEvents == 0)
            return "too early: nobody is known to have had the event by then";
        return landmark.KnownFree == 0 ? "too late: nobody is known to be free of the event then" : null;
    }

    private static string OfContradiction(string at) =>
        $"There are no ipw and aipw estimates at {at}: the models give no chance to a status that was seen, "
        + "so its weight would be infinite. "
        + "The event model may allow no event by then or no survivor, or follow-up may end there.";

    private static string OfMissingPairs(string at) =>
        $"Some estimates are absent at {at}: by their reckoning no pair of subjects, "
        + "within one fold if there are folds, lies on both sides of it.";

    private static string OfExtremeWeights(string at, LandmarkTally[] tallies)
    {
        double largest = tallies.Max(tally => tally.Weights!.Largest);
        double effectiveSize = tallies.Min(tally => tally.Weights!.EffectiveSize);
        return $"The weights are extreme at {at}: one subject stands for {largest:N0}, and the effective sample size "
            + $"falls to {effectiveSize:N0}. The ipw and aipw estimates are unstable there.";
    }

    private static string OfMeanWeight(string at, LandmarkTally[] tallies)
    {
        double worst = tallies.Select(tally => tally.Weights!.Mean).MaxBy(mean => Math.Abs(mean - 1));
        return $"The weights should average 1, but at {at} they average as far off as {worst:F2}. The visit model, "
            + "the ends of follow-up or the event model do not suit these data, so the ipw estimates are biased.";
    }

    private static string Name(double[] times)
    {
        string noun = times.Length == 1 ? "landmark" : "landmarks";
        string named = string.Join(", ", times.Take(MostLandmarksNamed).Select(time => $"{time:G6}"));
        string rest = times.Length > MostLandmarksNamed ? $" and {times.Length - MostLandmarksNamed} more" : "";
        return $"the {noun} {named}{rest}";
    }
}
