namespace GpuSurv.Analyses.Accuracy;

/// <summary>The intervals of a part's subjects, by place in the part, with what the model says of them.</summary>
internal sealed class PartOutcomes
{
    private readonly double[] hazardsAtLeft;

    // The chance of the event within the interval, given none by its left end.
    private readonly double[] chancesWithin;

    public PartOutcomes(ForecastPart part, ValidationSample sample)
    {
        static double People(double frequency) => double.IsInteger(frequency) ? frequency : 1;
        Left = Array.ConvertAll(part.Subjects, subject => sample.Left[subject]);
        Right = Array.ConvertAll(part.Subjects, subject => sample.Right[subject]);
        Counts = Array.ConvertAll(part.Subjects, subject => People(sample.Frequencies[subject]));
        SamplingWeights = Array.ConvertAll(part.Subjects, sample.SamplingWeightOf);
        hazardsAtLeft = [.. Left.Select((left, place) => part.HazardOf(place, left))];
        double ChanceWithin(double right, int place) =>
            double.IsFinite(right) ? -Elementary.Expm1(hazardsAtLeft[place] - part.HazardOf(place, right)) : 1;
        chancesWithin = [.. Right.Select(ChanceWithin)];
    }

    public double[] Left { get; }

    public double[] Right { get; }

    /// <summary>How many different people each row stands for.</summary>
    public double[] Counts { get; }

    public double[] SamplingWeights { get; }

    /// <summary>P(T > time | left &lt; T ≤ right), given the cumulative hazard at that time.</summary>
    public double FreeGivenInterval(int place, double time, double hazard)
    {
        // A step baseline can give an interval no chance at all, and the event is then uniform on it.
        if (chancesWithin[place] <= 0)
            return (Right[place] - time) / (Right[place] - Left[place]);
        if (hazard >= ScorePanel.Certain)
            return 0;
        return Math.Clamp(1 + Elementary.Expm1(hazardsAtLeft[place] - hazard) / chancesWithin[place], 0, 1);
    }
}
