namespace GpuSurv;

/// <summary>The subjects whom one fitted model predicts, by rising risk score.</summary>
internal sealed record ForecastPart(Baseline Baseline, int[] Subjects, double[] Scores)
{
    // Beyond this the hazard ratio is past all meaning, and the tables over scores would grow without need.
    private const double LargestScore = 100;

    /// <summary>When each subject entered; null if all were followed from time 0.</summary>
    public double[]? Entries { get; init; }

    public static ForecastPart Of(FitResult fit, ValidationSample sample, int[] subjects)
    {
        Forecast.RequireAssessable(fit);
        var risk = new RiskScores(fit, NewSubjects.Of(sample.Cohort));
        double[] scores = Array.ConvertAll(subjects, i => risk.Of(sample.Rows[i]));
        if (Array.FindIndex(scores, score => !(Math.Abs(score) <= LargestScore)) is >= 0 and var far)
        {
            throw new InputException(
                $"{sample.Cohort.PlaceOf(sample.Rows[subjects[far]])}: the risk score is {scores[far]:G3}, "
                    + "far outside what the model was fitted to. Check the units of the subject's covariates."
            );
        }

        Array.Sort(scores, subjects);
        return new(fit.BaselineAtMeans!, subjects, scores)
        {
            Entries = sample.Entries is [] ? null : Array.ConvertAll(subjects, i => sample.Entries[i]),
        };
    }

    /// <summary>Some of the subjects, in the given order.</summary>
    public ForecastPart Take(int[] places)
    {
        T[] Of<T>(T[] values) => Array.ConvertAll(places, place => values[place]);
        return new(Baseline, Of(Subjects), Of(Scores)) { Entries = Entries is null ? null : Of(Entries) };
    }

    /// <summary>The hazard that the subject at a place accumulates from its entry to a time.</summary>
    public double HazardOf(int place, double time)
    {
        double hazard = Hazard(time, Scores[place]);
        return Entries is null || hazard >= ScorePanel.Certain
            ? hazard
            : Math.Max(0, hazard - Hazard(Entries[place], Scores[place]));
    }

    /// <summary>The cumulative hazard, kept finite so that differences of it are numbers.</summary>
    public double Hazard(double time, double score) =>
        time == 0 ? 0
        : Baseline.CumulativeHazard(time, score) is >= 0 and var hazard ? Math.Min(hazard, ScorePanel.Certain)
        : throw new InputException(
            $"The model has no cumulative hazard at the time {time} for the risk score {score}."
        );
}

/// <summary>A prediction for every subject: from one model, or from one for each fold.</summary>
/// <param name="Parts">Each subject is in one.</param>
/// <param name="Covariates">The names of the columns that the predictions rest on.</param>
internal sealed record Forecast(IReadOnlyList<ForecastPart> Parts, IReadOnlyList<string> Covariates)
{
    /// <summary>The models whose baseline and coefficients alone give a subject's survival.</summary>
    public static IReadOnlyList<string> Models { get; } = ["piecewise", "weibull", "transformation"];

    public static Forecast Of(FitResult fit, ValidationSample sample)
    {
        var all = ForecastPart.Of(fit, sample, [.. Enumerable.Range(0, sample.Count)]);
        LateEntry.RequireKnown(fit, all, sample);
        return new([all], [.. Used(fit)]);
    }

    public static void RequireAssessable(FitResult fit)
    {
        Predictor.RequireUsable(fit);
        if (!Models.Contains(fit.Model))
        {
            throw new InputException(
                "Accuracy is defined for one event and independent subjects: "
                    + $"the {string.Join(", ", Models)} models, and not the {fit.Model} model."
            );
        }
    }

    public static IEnumerable<string> Used(FitResult fit) =>
        RiskScores.Effects(fit).Select(j => fit.Coefficients[j].Name);
}
