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
    // Far more than floats can move a marker's |z| by.
    private const double FloatError = 0.01;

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

    /// <summary>
    /// Each column's score statistic; zero if it has none. After floats, doubles redo those that might be kept.
    /// </summary>
    private List<double> Statistics(NullModel byRow, Workspace workspace)
    {
        var tests = new ScoreTests(SubjectNullModel.Of(byRow, markers.Grouping), markers.Positions);
        using Workspace scope = workspace.Scope();
        bool inFloats = job.Backend.UsesFloats;
        List<double> statistics = FirstPass(tests, scope, inFloats);
        if (inFloats)
            RedoLeaders(tests, statistics, scope);
        return statistics;
    }

    /// <summary>NaN where floats do not serve.</summary>
    private List<double> FirstPass(ScoreTests tests, Workspace workspace, bool inFloats)
    {
        SubjectVectors placed = tests.Place(workspace, markers.FileSubjects, inFloats);
        List<double> statistics = [];
        foreach ((MarkerBlock block, int[] candidates) in markers.ByBlock())
        {
            ScoreSums sums = tests.Multiply(block, placed, workspace);
            tests.Complete(sums, candidates);
            foreach (int marker in candidates)
            {
                MarkerScore? score = tests.Test(sums, marker);
                bool serves = !inFloats || (score is not null && sums.FloatsServe(marker, score));
                statistics.Add(serves ? score?.Statistic ?? 0 : double.NaN);
            }
        }

        return statistics;
    }

    private void RedoLeaders(ScoreTests tests, List<double> statistics, Workspace workspace)
    {
        // A NaN sorts last, and is never below the limit.
        double lastKept = statistics.OrderDescending().Take(keep).Last();
        double limit = Math.Sqrt(lastKept) - FloatError;
        SubjectVectors placed = tests.Place(workspace, markers.FileSubjects);
        int first = 0;
        foreach ((MarkerBlock block, int[] candidates) in markers.ByBlock())
        {
            IEnumerable<int> columns = Enumerable.Range(first, candidates.Length);
            int[] leaders = [.. columns.Where(column => !(Math.Sqrt(statistics[column]) < limit))];
            if (leaders.Length > 0)
            {
                MarkerBlock taken = block.Take([.. leaders.Select(column => candidates[column - first])]);
                ScoreSums sums = tests.Multiply(taken, placed, workspace);
                tests.Complete(sums, Enumerable.Range(0, leaders.Length));
                foreach ((int place, int column) in leaders.Index())
                    statistics[column] = tests.Test(sums, place)?.Statistic ?? 0;
            }

            first += candidates.Length;
        }
    }
}
