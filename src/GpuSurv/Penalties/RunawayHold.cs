namespace GpuSurv;

/// <summary>
/// Carries a path on past a coefficient that runs to infinity once SCAD or MCP has levelled off, as that of a rare marker with no event
/// does. That coefficient alone keeps a slope worth half an event, which is what Firth's (1993) penalty adds to an empty cell.
/// Each fold and replicate finds its own, and a fit with none is untouched.
/// </summary>
internal static class RunawayHold
{
    public const string Note = "held finite";

    private const double PseudoEvents = 0.5;

    /// <summary>Each plan's solutions, by λ.</summary>
    /// <param name="layout">Says which coefficients are penalised.</param>
    /// <param name="recipe">The penalty.</param>
    /// <param name="plans">The fits.</param>
    /// <param name="run">Solves some plans, and is told whether they are resumed ones.</param>
    public static IReadOnlyList<Solution>[] Run(
        ParameterLayout layout, PenaltyRecipe recipe, FitPlan[] plans, Func<FitPlan[], bool, IReadOnlyList<Solution>[]> run) =>
        recipe.LevelsOff ? Finish(layout, plans, run(plans, false), run) : run(plans, false);

    public static void Warn(Likelihood likelihood, Solution solution, Job job)
    {
        if (!solution.Converged || solution.Held.Count == 0)
            return;
        string names = FitDescription.List([.. solution.Held.Select(j => likelihood.Columns[j].Name)]);
        job.Warn($"The likelihood alone gives no finite estimate for {names}, as when no carrier of a marker has the event. "
            + "There the penalty keeps a slope worth half an event, so the sign comes from the data but the size largely does not.");
    }

    /// <summary>Every round holds at least one more coefficient of each fit that it resumes, so the rounds end.</summary>
    private static IReadOnlyList<Solution>[] Finish(
        ParameterLayout layout, FitPlan[] plans, IReadOnlyList<Solution>[] paths, Func<FitPlan[], bool, IReadOnlyList<Solution>[]> run)
    {
        FitPlan?[] current = [.. plans];
        while (true)
        {
            for (int fit = 0; fit < plans.Length; fit++)
                current[fit] = current[fit] is { } plan ? Resumed(layout, plan, paths[fit][^1]) : null;
            int[] resumed = [.. Enumerable.Range(0, plans.Length).Where(fit => current[fit] is not null)];
            if (resumed.Length == 0)
                return paths;
            foreach ((int fit, IReadOnlyList<Solution> rest) in resumed.Zip(run(Array.ConvertAll(resumed, fit => current[fit]!), true)))
                paths[fit] = [.. paths[fit].SkipLast(1), .. rest.SkipLast(1), WithHeld(rest[^1], current[fit]!.LeastSlopes!)];
        }
    }

    private static Solution WithHeld(Solution solution, double[] leastSlopes) => solution.Parameters.Length < leastSlopes.Length
        ? solution
        : solution with { Held = [.. Enumerable.Range(0, leastSlopes.Length).Where(j => leastSlopes[j] > 0 && solution.Parameters[j] != 0)] };

    /// <summary>The rest of a plan from where it ran away; null if it did not, or if holding would not help.</summary>
    private static FitPlan? Resumed(ParameterLayout layout, FitPlan plan, Solution last)
    {
        int[] runaways = [.. last.Runaways.Keys.Where(j => layout.Factors[j] != 0 && !(plan.LeastSlopes?[j] > 0))];
        if (runaways.Length == 0 || layout.IsCrowded(last.Parameters))
            return null;

        // The loss is a mean over subjects, and a carrier's linear predictor moves by the column's reach.
        double[] leastSlopes = [.. plan.LeastSlopes ?? new double[layout.Count]];
        foreach (int j in runaways)
            leastSlopes[j] = PseudoEvents * layout.Reach[j] / last.Subjects;
        return plan with
        {
            Start = last.Parameters,
            Lambdas = [.. plan.Lambdas.Skip(last.Position)],
            Approach = Math.Max(0, plan.Approach - last.Position),
            LeastSlopes = leastSlopes,
        };
    }
}
