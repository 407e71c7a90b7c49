namespace GpuSurv;

/// <summary>
/// One forecast on one sample: tallies the landmarks under the sample's own frequencies or a replicate's.
/// </summary>
internal sealed class ModelAssessor
{
    private const int RocPoints = 200;

    private readonly ValidationSample sample;
    private readonly Forecast forecast;
    private readonly Forecast working;
    private readonly double[] landmarks;
    private readonly double threshold;
    private readonly (StatusIntegrals Integrals, PartOutcomes Outcomes, ForecastPart? Predictor)[] parts;

    public ModelAssessor(
        ValidationSample sample,
        Forecast forecast,
        Forecast working,
        double[] landmarks,
        double threshold,
        ObservationFit? observation
    )
    {
        this.sample = sample;
        this.forecast = forecast;
        this.working = working;
        this.landmarks = landmarks;
        this.threshold = threshold;
        double end = sample.Ends.DefaultIfEmpty().Max();
        (StatusIntegrals, PartOutcomes, ForecastPart?) Prepare(ForecastPart part, ForecastPart own) =>
            (new(part, landmarks, observation, end), new(part, sample), part == own ? null : own);
        parts = sample.Entries is [] ? [.. working.Parts.Zip(forecast.Parts, Prepare)] : [];
    }

    public LandmarkTally[] Tally(
        double[] frequencies,
        ObservationFit? observation,
        bool withCurves,
        Workspace workspace,
        CancellationToken cancellation
    )
    {
        LandmarkTally EmptyAt(double time) =>
            new(time, threshold, observation is not null, withCurves ? Cutoffs(time) : [], forecast.Parts.Count == 1);
        LandmarkTally[] tallies = Array.ConvertAll(landmarks, EmptyAt);
        if (sample.Entries is not [])
            return TallyFromEntry(tallies, frequencies, cancellation);
        foreach (var (part, (integrals, outcomes, predictor)) in forecast.Parts.Zip(parts))
        {
            double[] ordered = Array.ConvertAll(part.Subjects, i => frequencies[i]);
            foreach (StatusChances[] slab in integrals.Compute(observation, workspace, cancellation))
            {
                for (int l = 0; l < tallies.Length; l++)
                    tallies[l].Add(slab[l], outcomes, ordered, predictor);
            }

            Array.ForEach(tallies, tally => tally.ClosePart());
        }

        return tallies;
    }

    private LandmarkTally[] TallyFromEntry(
        LandmarkTally[] tallies,
        double[] frequencies,
        CancellationToken cancellation
    )
    {
        foreach (var (tally, time) in tallies.Zip(landmarks))
        {
            foreach (var (assessed, imputing) in forecast.Parts.Zip(working.Parts))
            {
                cancellation.ThrowIfCancellationRequested();
                LateEntry.Add(tally, time, assessed, imputing, sample, frequencies);
                tally.ClosePart();
            }
        }

        return tallies;
    }

    /// <summary>
    /// Cumulative hazards midway between neighbouring subjects, so that rounding cannot move a subject across one.
    /// </summary>
    private double[] Cutoffs(double time)
    {
        List<double> cutoffs = [];
        foreach (ForecastPart part in forecast.Parts)
        {
            // Under late entry the score alone does not order the subjects, so the hazards themselves are split.
            bool byScore = part.Entries is null;
            double[] risks = byScore
                ? part.Scores
                : [.. LateEntry.Entered(part, time).Select(place => part.HazardOf(place, time)).Order()];
            int stride = (int)Math.Ceiling((double)risks.Length * forecast.Parts.Count / RocPoints);
            for (int k = 1, last = -stride; k < risks.Length; k++)
            {
                if (risks[k] == risks[k - 1] || k - last < stride)
                    continue;
                double midway = risks[k - 1] / 2 + risks[k] / 2;
                cutoffs.Add(byScore ? part.Hazard(time, midway) : midway);
                last = k;
            }
        }

        return [.. cutoffs.Where(hazard => hazard is > 0 and < ScorePanel.Certain).Distinct().Order()];
    }
}
