namespace GpuSurv;

/// <summary>One forecast on one sample: tallies the landmarks under the sample's own frequencies or a replicate's.</summary>
internal sealed class ModelAssessor
{
    private const int RocPoints = 200;

    private readonly Forecast forecast;
    private readonly double[] landmarks;
    private readonly double threshold;
    private readonly (StatusIntegrals Integrals, PartOutcomes Outcomes, ForecastPart? Predictor)[] parts;

    public ModelAssessor(ValidationSample sample, Forecast forecast, Forecast working, double[] landmarks, double threshold, ObservationFit? observation)
    {
        (this.forecast, this.landmarks, this.threshold) = (forecast, landmarks, threshold);
        double end = sample.Ends.DefaultIfEmpty().Max();
        parts = [.. working.Parts.Zip(forecast.Parts, (part, own) => (new StatusIntegrals(part, landmarks, observation, end), new PartOutcomes(part, sample), part == own ? null : own))];
    }

    public LandmarkTally[] Tally(double[] frequencies, ObservationFit? observation, bool withCurves, Workspace workspace, CancellationToken cancellation)
    {
        LandmarkTally[] tallies = Array.ConvertAll(landmarks, time => new LandmarkTally(time, threshold, observation is not null, withCurves ? Cutoffs(time) : [], parts.Length == 1));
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

    /// <summary>Cumulative hazards midway between neighbouring scores, so that rounding cannot move a subject across one.</summary>
    private double[] Cutoffs(double time)
    {
        List<double> cutoffs = [];
        foreach (ForecastPart part in forecast.Parts)
        {
            double[] scores = part.Scores;
            int stride = (int)Math.Ceiling((double)scores.Length * parts.Length / RocPoints);
            for (int k = 1, last = -stride; k < scores.Length; k++)
            {
                if (scores[k] == scores[k - 1] || k - last < stride)
                    continue;
                cutoffs.Add(part.Hazard(time, scores[k - 1] / 2 + scores[k] / 2));
                last = k;
            }
        }

        return [.. cutoffs.Where(hazard => hazard is > 0 and < ScorePanel.Certain).Distinct().Order()];
    }
}
