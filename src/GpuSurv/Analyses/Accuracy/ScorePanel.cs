namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// Subjects whose risk scores lie within ½ of a centre. A kernel cannot call a <see cref="Baseline"/>, so each step's
/// hazard, over e^(score − centre), becomes a polynomial through Chebyshev's points. That is exact under proportional
/// hazards. Under a logarithmic transformation the nearest singularity is π off the real line, which bounds the
/// relative error near 1e-8.
/// </summary>
/// <param name="First">The position in the part of the first subject.</param>
/// <param name="End">The position after the last.</param>
/// <param name="Centre">The score from which the subjects' deviations are measured.</param>
/// <param name="Polynomials">By step, the highest power first.</param>
internal sealed record ScorePanel(int First, int End, double Centre, double[][] Polynomials)
{
    /// <summary>
    /// A cumulative hazard at which the event is certain. Larger ones, and infinity, are cut down to it.
    /// </summary>
    public const double Certain = 1e6;

    private const int Terms = TimeStep.Terms;
    private const double HalfWidth = 0.5;

    private static readonly double[] Nodes =
    [
        .. Enumerable.Range(0, Terms).Select(k => Math.Cos(Math.PI * (k + 0.5) / Terms) * HalfWidth),
    ];
    private static readonly double[] Decays = Array.ConvertAll(Nodes, node => Math.Exp(-node));

    public static ScorePanel[] Cover(ForecastPart part, TimeGrid grid)
    {
        List<ScorePanel> panels = [];
        int end = 0;
        while (end < part.Scores.Length)
        {
            int first = end;
            double centre = part.Scores[first] + HalfWidth;
            while (end < part.Scores.Length && part.Scores[end] <= centre + HalfWidth)
                end++;
            panels.Add(new(first, end, centre, PolynomialsAround(centre, part, grid)));
        }

        return [.. panels];
    }

    private static double[][] PolynomialsAround(double centre, ForecastPart part, TimeGrid grid)
    {
        double[] hazards = new double[Terms];
        return Array.ConvertAll(grid.Steps, step =>
            step.From == step.To ? [] : Advance(part, centre, step.To, hazards)
        );
    }

    /// <summary>
    /// Moves the nodes' cumulative hazards on to a time, and returns the polynomial of their increase.
    /// </summary>
    private static double[] Advance(ForecastPart part, double centre, double time, double[] hazards)
    {
        double[] values = new double[Terms];
        for (int k = 0; k < Terms; k++)
        {
            double hazard = part.Hazard(time, centre + Nodes[k]);
            values[k] = (hazard - hazards[k]) * Decays[k];
            hazards[k] = hazard;
        }

        // Twice, so that the hazard is certain even where e^(score − centre) is least.
        return hazards.Contains(Certain) ? [.. new double[Terms - 1], 2 * Certain] : Interpolate(values);
    }

    /// <summary>
    /// Newton's divided differences, then his form multiplied out (Björck and Pereyra 1970), in place.
    /// </summary>
    private static double[] Interpolate(double[] values)
    {
        for (int order = 1; order < Terms; order++)
        {
            for (int k = Terms - 1; k >= order; k--)
                values[k] = (values[k] - values[k - 1]) / (Nodes[k] - Nodes[k - order]);
        }

        for (int order = Terms - 2; order >= 0; order--)
        {
            for (int k = order; k < Terms - 1; k++)
                values[k] -= Nodes[order] * values[k + 1];
        }

        Array.Reverse(values);
        return values;
    }
}
