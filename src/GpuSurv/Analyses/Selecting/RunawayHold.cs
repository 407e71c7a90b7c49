using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Penalties;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// Carries a path on past a coefficient that runs to infinity once SCAD or MCP has levelled off, as that of a rare
/// marker with no event does. That coefficient alone keeps a slope worth half an event, which is what Firth's (1993)
/// penalty adds to an empty cell. Each fold and replicate finds its own, and a fit with none is untouched.
/// </summary>
internal static class RunawayHold
{
    public const string Note = "held finite";

    // What Firth's penalty adds to an empty cell.
    private const double PseudoEvents = 0.5;

    /// <summary>Each plan's solutions, by λ.</summary>
    /// <param name="layout">Says which coefficients are penalised.</param>
    /// <param name="recipe">The penalty.</param>
    /// <param name="plans">The fits.</param>
    /// <param name="run">Solves some plans, and is told whether they are resumed ones.</param>
    public static IReadOnlyList<Solution>[] Run(
        ParameterLayout layout,
        PenaltyRecipe recipe,
        FitPlan[] plans,
        Func<FitPlan[], bool, IReadOnlyList<Solution>[]> run
    )
    {
        if (!recipe.LevelsOff)
            return run(plans, false);
        IReadOnlyList<Solution>[] paths = [.. run(plans, false).Zip(plans, Marked)];
        FitPlan?[] current = [.. plans];

        // Every round holds at least one more coefficient of each fit that it resumes, so the rounds end.
        while (true)
        {
            for (int fit = 0; fit < plans.Length; fit++)
                current[fit] = current[fit] is { } plan ? Resumed(layout, plan, paths[fit][^1]) : null;
            int[] resumed = [.. Enumerable.Range(0, plans.Length).Where(fit => current[fit] is not null)];
            if (resumed.Length == 0)
                return paths;
            IReadOnlyList<Solution>[] rests = run(Array.ConvertAll(resumed, fit => current[fit]!), true);
            foreach ((int fit, IReadOnlyList<Solution> rest) in resumed.Zip(rests))
                paths[fit] = [.. paths[fit].SkipLast(1), .. Marked(rest, current[fit]!)];
        }
    }

    /// <summary>A plan that starts at a solution, and holds what that held.</summary>
    public static FitPlan From(ParameterLayout layout, Solution solution) =>
        new(solution.Parameters)
        {
            LeastSlopes = solution.Held.Count == 0 ? null : Holding(layout, null, solution.Held, solution.Subjects),
        };

    public static void Warn(Likelihood likelihood, Solution solution, Job job)
    {
        if (!solution.Converged || solution.Held.Count == 0)
            return;
        string names = FitDescription.List([.. solution.Held.Select(j => likelihood.Columns[j].Name)]);
        job.Warn(
            $"The likelihood alone gives no finite estimate for {names}, as when no carrier of a marker has the event. "
                + "There the penalty keeps a slope worth half an event, "
                + "so the sign comes from the data but the size largely does not."
        );
    }

    /// <summary>
    /// Notes what each solution holds. A fold's solution that has dropped its zeros is only scored, and needs no note.
    /// </summary>
    private static IReadOnlyList<Solution> Marked(IReadOnlyList<Solution> path, FitPlan plan)
    {
        if (plan.LeastSlopes is not { } slopes)
            return path;
        int[] held = [.. Enumerable.Range(0, slopes.Length).Where(j => slopes[j] > 0)];
        return [.. path.Select(Mark)];

        Solution Mark(Solution solution)
        {
            if (solution.Parameters.Length < slopes.Length)
                return solution;
            return solution with { Held = Array.FindAll(held, j => solution.Parameters[j] != 0) };
        }
    }

    /// <summary>The rest of a plan from where it ran away; null if it did not, or if holding would not help.</summary>
    private static FitPlan? Resumed(ParameterLayout layout, FitPlan plan, Solution last)
    {
        int[] runaways = [.. last.Runaways.Keys.Where(j => layout.Factors[j] != 0 && !(plan.LeastSlopes?[j] > 0))];
        if (runaways.Length == 0 || layout.IsCrowded(last.Parameters))
            return null;
        return plan with
        {
            Start = last.Parameters,
            Lambdas = [.. plan.Lambdas.Skip(last.Position)],
            Approach = Math.Max(0, plan.Approach - last.Position),
            LeastSlopes = Holding(layout, plan.LeastSlopes, runaways, last.Subjects),
        };
    }

    /// <summary>
    /// The loss is a mean over subjects, and a carrier's linear predictor moves by the column's sensitivity.
    /// </summary>
    private static double[] Holding(
        ParameterLayout layout,
        double[]? before,
        IEnumerable<int> coefficients,
        double subjects
    )
    {
        double[] slopes = [.. before ?? new double[layout.Count]];
        foreach (int j in coefficients)
            slopes[j] = PseudoEvents * layout.Sensitivity[j] / subjects;
        return slopes;
    }
}
