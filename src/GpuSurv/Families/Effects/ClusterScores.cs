namespace GpuSurv.Families.Effects;

/// <summary>
/// Each cluster's efficient score for the parameters: its derivative along their least favourable directions, in which
/// the jumps follow. That is the cluster's share of the profile likelihood's gradient.
/// </summary>
internal static class ClusterScores
{
    /// <summary>For each direction, the score by cluster, with no weight applied.</summary>
    /// <param name="integrator">Has the nodes of the solution.</param>
    /// <param name="solution">A maximum.</param>
    /// <param name="directions">As <see cref="ProfileCurvature.Directions"/>.</param>
    public static double[][] Along(Integrator integrator, EffectSolution solution, double[][] directions)
    {
        JumpSupport support = solution.Information!.Support;
        double[] weights = integrator.Layout.Weights;
        double[][] byValues = Array.ConvertAll(directions, support.ToValues);
        integrator.Set(solution.Point);
        double[] weighted = LouisInformation.ScoresAlong(integrator, support, byValues);
        double[] Along(int direction) =>
            [.. weights.Select((weight, cluster) => weighted[cluster * directions.Length + direction] / weight)];
        return [.. Enumerable.Range(0, directions.Length).Select(Along)];
    }
}
