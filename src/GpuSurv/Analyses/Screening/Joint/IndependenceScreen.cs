using System.Collections.Concurrent;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Joint;

/// <summary>Sure independence screening (Fan and Lv 2008), afresh for each fold and replicate.</summary>
/// <param name="model">The model with no marker.</param>
/// <param name="markers">The candidates.</param>
/// <param name="free">The coefficients that are not penalised, of covariates and of markers.</param>
/// <param name="keep">How many others to let in.</param>
/// <param name="options">The folds and the seed.</param>
/// <param name="job">Where to compute.</param>
internal sealed class IndependenceScreen(
    ExtensibleModel model,
    MarkerColumns markers,
    int[] free,
    int keep,
    SelectOptions options,
    Job job
)
{
    private readonly ConcurrentDictionary<(int Replicate, int Fold), HashSet<int>> screened = [];

    /// <summary>For each of a batch's fits, the markers that it may use.</summary>
    public HashSet<int>[] Allowed(Batch batch)
    {
        HashSet<int> Screened(FitPlan plan) =>
            screened.GetOrAdd((plan.Replicate, plan.Fold), _ => Screen(plan.Replicate, plan.Fold, batch.Workspace));
        return [.. batch.Plans.Select(Screened)];
    }

    /// <summary>
    /// The markers with the largest score statistics in one sample, adjusted for the unpenalised covariates, and any
    /// unpenalised markers.
    /// </summary>
    private HashSet<int> Screen(int replicate, int fold, Workspace workspace)
    {
        int covariates = model.Design.Columns.Count;
        var plan = new FitPlan(model.Likelihood.Start()) { Replicate = replicate, Fold = fold };
        HashSet<int> kept = [.. free.Where(j => j >= covariates).Select(j => j - covariates)];
        try
        {
            NullModel nullModel = model.FitNull(options, job, plan, Array.FindAll(free, j => j < covariates));
            List<double> statistics = Statistics(nullModel, workspace);
            kept.UnionWith(Enumerable.Range(0, statistics.Count).OrderByDescending(j => statistics[j]).Take(keep));
        }
        catch (InputException) when (replicate != 0)
        {
            // A replicate with no null fit fails again in its own fit, where it is counted.
        }

        return kept;
    }

    /// <summary>Each column's score statistic; zero if it has none.</summary>
    private List<double> Statistics(NullModel byRow, Workspace workspace)
    {
        var tests = new ScoreTests(SubjectNullModel.Of(byRow, markers.Grouping), markers.Positions);
        using Workspace scope = workspace.Scope();
        SubjectVectors placed = tests.Place(scope, markers.FileSubjects);
        List<double> statistics = [];
        foreach ((MarkerBlock block, int[] candidates) in markers.ByBlock())
        {
            ScoreSums sums = tests.Multiply(block, placed, scope);
            tests.Complete(sums, candidates);
            statistics.AddRange(candidates.Select(marker => tests.Test(sums, marker)?.Statistic ?? 0));
        }

        return statistics;
    }
}
