using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// The first fits that the adaptive LASSO and SCAD take their weights from: a sample's unpenalised fit, or a ridge fit
/// where that does not exist.
/// </summary>
internal sealed class PenaltyPilots
{
    // On standardised columns this adds the information of one event in a hundred subjects.
    private const double RidgeLambda = 0.01;

    private readonly Likelihood likelihood;
    private readonly BatchRunner runner;
    private readonly Lazy<ParameterLayout> unpenalised;
    private readonly Lazy<ParameterLayout> ridge;
    private readonly double[] start;
    private readonly Lazy<double[]> whole;

    /// <param name="likelihood">The model.</param>
    /// <param name="runner">Fits it.</param>
    /// <param name="targets">Which coefficients the ridge acts on.</param>
    /// <param name="unpenalised">All of them, with no penalty.</param>
    /// <param name="start">The parameters of the null fit.</param>
    public PenaltyPilots(
        Likelihood likelihood,
        BatchRunner runner,
        PenaltyTargets targets,
        Lazy<ParameterLayout> unpenalised,
        double[] start
    )
    {
        this.likelihood = likelihood;
        this.runner = runner;
        this.unpenalised = unpenalised;
        this.start = start;
        ridge = new(() => targets.RidgeLayout(runner.Job.Workspace));
        whole = new(() => Fit([new(start)], FitPlan.FineTolerance)[0]);
    }

    /// <summary>The pilot of the whole data.</summary>
    public double[] Whole => whole.Value;

    /// <summary>
    /// Each sample has a pilot of its own: one shared with the whole data would leak the held-out rows.
    /// </summary>
    public double[][] Of(FitPlan[] samples)
    {
        var others = new Queue<double[]>(Fit(Array.FindAll(samples, plan => !IsWhole(plan)), FitPlan.UsualTolerance));
        return Array.ConvertAll(samples, plan => IsWhole(plan) ? Whole : others.Dequeue());
    }

    private static bool IsWhole(FitPlan plan) => plan is { Replicate: 0, Fold: < 0 };

    private double[][] Fit(FitPlan[] samples, double tolerance)
    {
        var first = new FitPlan(start) { Tolerance = tolerance };
        FitPlan[] plans =
        [
            .. samples.Select(sample => first with { Replicate = sample.Replicate, Fold = sample.Fold }),
        ];
        var pilots = new Solution?[plans.Length];

        // Many small strata can have more baseline parameters than rows, and still leave the coefficients determined.
        int parametersOfARow = likelihood.Columns.Count + likelihood.Extras.PerStratum();
        if (parametersOfARow < likelihood.Population.Count)
            pilots = Solve(unpenalised.Value, default, plans.Select(plan => plan with { WantsInformation = true }));

        int[] missing = [.. Enumerable.Range(0, plans.Length).Where(place => pilots[place]?.Converged != true)];
        IEnumerable<FitPlan> again = missing.Select(place => plans[place] with { Lambdas = [RidgeLambda] });
        foreach ((int place, Solution ridged) in missing.Zip(Solve(ridge.Value, new Penalty { Ridge = 1 }, again)))
            pilots[place] = ridged;
        if (missing.Any(place => IsWhole(plans[place])))
            runner.Job.Warn("There is no unpenalised fit, so the penalty's first weights come from a ridge fit.");
        return Array.ConvertAll(pilots, pilot => pilot!.Parameters);
    }

    private Solution[] Solve(ParameterLayout layout, Penalty penalty, IEnumerable<FitPlan> plans) =>
        [.. runner.Run(layout, penalty, [.. plans], solver: SolverKind.Newton).Select(path => path[^1])];
}
