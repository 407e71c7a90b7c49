using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>The subjects whom one baseline of one fitted model predicts, by rising risk score.</summary>
internal sealed record ForecastPart(Baseline Baseline, int[] Subjects, double[] Scores)
{
    // Beyond this the hazard ratio is past all meaning, and the tables over scores would grow without need.
    private const double LargestScore = 100;

    /// <summary>When each subject entered; null if all were followed from time 0.</summary>
    public double[]? Entries { get; init; }

    /// <summary>The name of the baseline's stratum; null if the model has no strata.</summary>
    public string? Stratum { get; init; }

    /// <summary>A model's predictions for some of a sample's subjects: a part for each stratum.</summary>
    public static ForecastPart[] Of(FitResult fit, ValidationSample sample, int[] subjects)
    {
        Predictor.RequireUsable(fit);
        var risk = new RiskScores(fit, NewSubjects.Of(sample.Cohort));
        string PlaceOf(int subject) => sample.Cohort.PlaceOf(sample.Rows[subject]);
        double ScoreOf(int subject)
        {
            double score = risk.Of(sample.Rows[subject]);
            if (Math.Abs(score) <= LargestScore)
                return score;
            throw new InputException(
                $"{PlaceOf(subject)}: the risk score is {score:G3}, far outside what the model was fitted to. "
                    + "Check the units of the subject's covariates."
            );
        }

        ForecastPart PartOf(StratumGroup group)
        {
            int[] own = Array.ConvertAll(group.Rows, position => subjects[position]);
            double[] scores = Array.ConvertAll(own, ScoreOf);
            Array.Sort(scores, own);
            return new((group.Stratum?.BaselineAtMeans ?? fit.BaselineAtMeans)!, own, scores)
            {
                Entries = sample.HasLateEntry ? Array.ConvertAll(own, subject => sample.Entries[subject]) : null,
                Stratum = group.Stratum?.Name,
            };
        }

        // In a comparison, the cohort's strata may be for the other model.
        string[]? labels = fit.Strata.Count == 0 ? null : sample.Column(sample.Cohort.Strata, subjects);
        int unlabelled = Array.FindIndex(labels ?? [], string.IsNullOrEmpty);
        if (unlabelled >= 0)
            throw new InputException($"{PlaceOf(subjects[unlabelled])}: the stratum is missing.");
        StratumGroup[] groups = StratumGroup.Of(fit, labels, subjects.Length, position => PlaceOf(subjects[position]));
        return [.. groups.OrderBy(group => group.Stratum?.Name, StringComparer.Ordinal).Select(PartOf)];
    }

    /// <summary>The places of those who entered before a time.</summary>
    public IEnumerable<int> EnteredBy(double time) =>
        Enumerable.Range(0, Subjects.Length).Where(place => (Entries?[place] ?? 0) < time);

    /// <summary>The weighted number of events that the model expects by a time.</summary>
    public double ExpectedEvents(double time, double[] weightsBySubject) =>
        EnteredBy(time).Sum(place => weightsBySubject[Subjects[place]] * (1 - Math.Exp(-HazardOf(place, time))));

    /// <summary>The hazard that the subject at a place accumulates from its entry to a time.</summary>
    public double HazardOf(int place, double time)
    {
        double hazard = Hazard(time, Scores[place]);
        if (Entries is null || hazard >= ScorePanel.Certain)
            return hazard;
        return Math.Max(0, hazard - Hazard(Entries[place], Scores[place]));
    }

    /// <summary>The cumulative hazard, kept finite so that differences of it are numbers.</summary>
    public double Hazard(double time, double score)
    {
        double hazard = time == 0 ? 0 : Baseline.CumulativeHazard(time, score);
        if (hazard >= 0)
            return Math.Min(hazard, ScorePanel.Certain);
        throw new InputException($"The model has no cumulative hazard at the time {time} for the risk score {score}.");
    }
}
