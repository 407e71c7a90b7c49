using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// Forward selection by score tests and backward elimination by Wald tests, so that a step costs one fit. Under a
/// sandwich both take their variances from the independent units.
/// </summary>
internal sealed class StepwiseSearch
{
    // A column adds nothing if the model explains all but this share of its information.
    private const double Unexplained = 1e-9;

    private readonly StepwiseOptions options;
    private readonly Job job;
    private readonly Likelihood likelihood;
    private readonly FitOptions fitting;
    private readonly BatchRunner runner;
    private readonly PenaltyTargets targets;
    private readonly List<ChiSquareTest> steps = [];

    public StepwiseSearch(Likelihood likelihood, StepwiseOptions options, Job job)
    {
        this.likelihood = likelihood;
        this.options = options;
        this.job = job;
        fitting = new FitOptions { Seed = options.Seed };
        runner = new BatchRunner(job, likelihood, fitting);
        targets = new PenaltyTargets(likelihood, new SelectOptions { Unpenalized = options.Keep }, grouped: true);
    }

    public FitResult Run()
    {
        SampleChecks.Check(likelihood.Population, job);
        bool forward = options.Direction == StepwiseDirection.Forward;
        int[] leftOut = forward
            ? targets.LeftOut
            : [.. targets.LeftOut, .. Estimator.LeftOut(likelihood, [.. targets.Free, .. targets.Penalised])];
        List<int[]> terms = [.. targets.Groups.Select(term => term.Except(leftOut).ToArray())];
        terms.RemoveAll(term => term.Length == 0);
        Solution solution = forward ? Forward(terms) : Backward(terms);
        job.Report("Steps", steps.Count, steps.Count);
        FitResult result = FitDescription.Of(likelihood, solution, leftOut, fitting, job);
        result = result with
        {
            Coefficients = [.. result.Coefficients.Select(NoteIfKept)],
            Stepwise = new(options.Direction, options.Threshold, steps),
        };
        return FitDescription.Finish(result, likelihood, solution, job);
    }

    private static InputException NoScores() =>
        new("The search needs a sandwich's variances, and they could not be computed for these data.");

    private Coefficient NoteIfKept(Coefficient coefficient, int j) =>
        targets.Free.Contains(j) ? coefficient with { Note = coefficient.Note ?? "kept" } : coefficient;

    private Solution Forward(List<int[]> outside)
    {
        List<int> model = [.. targets.Free];
        Solution solution = Fit(model, likelihood.Start());
        while (solution.Converged)
        {
            job.Report("Steps", steps.Count, steps.Count + outside.Count);
            TermTest? best = outside
                .Chunk(CandidateScores.TermsPerHessian)
                .SelectMany(terms => ScoreTests(terms, solution))
                .OrderBy(term => term.Test.PValue)
                .ThenByDescending(term => term.Test.Statistic)
                .FirstOrDefault();
            if (best is null || best.Test.PValue >= options.Threshold)
                break;
            steps.Add(best.Test);
            model.AddRange(best.Columns);
            outside.RemoveAll(term => term.Contains(best.Columns[0]));
            solution = Fit(model, solution.Parameters);
        }

        return solution;
    }

    private Solution Backward(List<int[]> inside)
    {
        Solution empty = Fit(targets.Free, likelihood.Start());
        double[] start = empty.Converged ? empty.Parameters : likelihood.Start();
        while (true)
        {
            job.Report("Steps", steps.Count, steps.Count + inside.Count);
            Solution solution = Fit([.. targets.Free, .. inside.SelectMany(term => term)], start);
            if (!solution.Converged || inside.Count == 0)
                return solution;
            double[][] covariance = Inference.Covariance(likelihood, solution, job, out _) ?? throw NoScores();
            TermTest worst = inside
                .Select(term => WaldTest(term, solution, covariance))
                .MaxBy(term => term.Test.PValue)!;
            if (worst.Test.PValue <= options.Threshold)
                return solution;
            steps.Add(worst.Test);
            inside.Remove(worst.Columns);
            start = [.. solution.Parameters.Select((value, j) => worst.Columns.Contains(j) ? 0 : value)];
        }
    }

    private Solution Fit(IEnumerable<int> model, double[] start)
    {
        using Workspace scope = job.Workspace.Scope();
        return runner.Fit(ParameterLayout.Free(scope, likelihood, model), start);
    }

    private TermTest WaldTest(int[] term, Solution solution, double[][] covariance)
    {
        int[] places = Array.ConvertAll(term, j => Array.IndexOf(solution.Information!.Parameters, j));
        double[][] own = Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance[a][b]));
        return Test(term, own, Array.ConvertAll(term, j => solution.Parameters[j]));
    }

    /// <summary>For each term that adds something to the model: the columns that do so, and their test.</summary>
    private IEnumerable<TermTest> ScoreTests(int[][] terms, Solution solution)
    {
        var scores = new CandidateScores(likelihood, runner, solution, [.. terms.SelectMany(term => term)]);
        foreach (int[] term in terms)
        {
            double LeastPivot(int place) => Unexplained * Math.Abs(scores.OwnInformation(term[place]));
            var factor = new Cholesky(scores.EfficientInformation(term), LeastPivot);
            int[] columns = [.. term.Where((_, place) => factor.IsKept(place))];
            if (columns.Length == 0)
                continue;
            double[][] variance = likelihood.Population.NeedsSandwich
                ? scores.EmpiricalVariance(columns) ?? throw NoScores()
                : scores.EfficientInformation(columns);
            yield return Test(columns, variance, scores.Gradient(columns));
        }
    }

    /// <summary>The test whose statistic is v′M⁻¹v, for a vector v with the variance M.</summary>
    private TermTest Test(int[] columns, double[][] variance, double[] vector)
    {
        string name = likelihood.Columns[columns[0]].Name;
        name = likelihood.Factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(name))?.Name ?? name;
        var root = new Cholesky(variance, place => Unexplained * Math.Abs(variance[place][place]));
        double statistic = Cholesky.Dot(vector, root.Solve(vector), vector.Length);
        return new(columns, Inference.ChiSquare(name, statistic, columns.Length));
    }

    private sealed record TermTest(int[] Columns, ChiSquareTest Test);
}
