namespace GpuSurv;

/// <summary>The intervals of a part's subjects, by position in the part, with what the model says of them.</summary>
internal sealed class PartOutcomes
{
    // The cumulative hazard at the left end, and the chance of the event within the interval from there.
    private readonly double[] atLeft;
    private readonly double[] within;

    public PartOutcomes(ForecastPart part, ValidationSample sample)
    {
        Left = Array.ConvertAll(part.Subjects, i => sample.Left[i]);
        Right = Array.ConvertAll(part.Subjects, i => sample.Right[i]);
        Counts = Array.ConvertAll(part.Subjects, i => double.IsInteger(sample.Weights[i]) ? sample.Weights[i] : 1);
        atLeft = [.. Left.Select((left, k) => part.HazardOf(k, left))];
        within =
        [
            .. Right.Select(
                (right, k) => double.IsFinite(right) ? -Elementary.Expm1(atLeft[k] - part.HazardOf(k, right)) : 1
            ),
        ];
    }

    public double[] Left { get; }

    public double[] Right { get; }

    /// <summary>How many different people each row stands for.</summary>
    public double[] Counts { get; }

    /// <summary>
    /// P(T > time | left &lt; T ≤ right), given the cumulative hazard at that time. A step baseline can give an
    /// interval no chance at all, and the event is then uniform on it.
    /// </summary>
    public double FreeGivenInterval(int k, double time, double hazard) =>
        within[k] <= 0 ? (Right[k] - time) / (Right[k] - Left[k])
        : hazard >= ScorePanel.Certain ? 0
        : Math.Clamp(1 + Elementary.Expm1(atLeft[k] - hazard) / within[k], 0, 1);
}
