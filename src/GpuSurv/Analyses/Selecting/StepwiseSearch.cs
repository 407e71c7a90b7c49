namespace GpuSurv;

/// <summary>
/// Forward selection by score tests and backward elimination by Wald tests, so that a step costs one fit.
/// </summary>
internal sealed class StepwiseSearch
{
    // One Hessian tests this many terms; its cost grows with their square.
    private const int TermsPerHessian = 64;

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
        (this.options, this.job, fitting) = (options, job, new FitOptions { Seed = options.Seed });
        this.likelihood = likelihood;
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
        List<int[]> terms =
        [
            .. targets.Groups.Select(term => term.Except(leftOut).ToArray()).Where(term => term.Length > 0),
        ];
        Solution solution = forward ? Forward(terms) : Backward(terms);
        job.Report("Steps", steps.Count, steps.Count);
        FitResult result = FitDescription.Of(likelihood, solution, leftOut, fitting, job);
        result = result with
        {
            Coefficients =
            [
                .. result.Coefficients.Select(
                    (c, j) => targets.Free.Contains(j) ? c with { Note = c.Note ?? "kept" } : c
                ),
            ],
            Stepwise = new(options.Direction, options.Threshold, steps),
        };
        return FitDescription.Finish(result, likelihood, solution, job);
    }

    private Solution Forward(List<int[]> outside)
    {
        List<int> model = [.. targets.Free];
        Solution solution = Fit(model, likelihood.Start());
        while (solution.Converged)
        {
            job.Report("Steps", steps.Count, steps.Count + outside.Count);
            var best = outside
                .Chunk(TermsPerHessian)
                .SelectMany(terms => ScoreTests(model, terms, solution))
                .OrderBy(term => term.Test.PValue)
                .ThenByDescending(term => term.Test.Statistic)
                .FirstOrDefault();
            if (best.Test is null || best.Test.PValue >= options.Threshold)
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
        double[] start = Fit(targets.Free, likelihood.Start()) is { Converged: true } empty
            ? empty.Parameters
            : likelihood.Start();
        while (true)
        {
            job.Report("Steps", steps.Count, steps.Count + inside.Count);
            Solution solution = Fit([.. targets.Free, .. inside.SelectMany(term => term)], start);
            if (!solution.Converged || inside.Count == 0)
                return solution;
            (int[] parameters, double[][] covariance) = (
                solution.Information!.Parameters,
                solution.Information.Covariance()
            );
            ChiSquareTest Wald(int[] term)
            {
                int[] places = Array.ConvertAll(term, j => Array.IndexOf(parameters, j));
                var factor = new Cholesky(
                    Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance[a][b])),
                    _ => 0
                );
                return Test(term, factor, Array.ConvertAll(term, j => solution.Parameters[j]));
            }

            var (worst, test) = inside.Select(term => (Term: term, Test: Wald(term))).MaxBy(term => term.Test.PValue);
            if (test.PValue <= options.Threshold)
                return solution;
            steps.Add(test);
            inside.Remove(worst);
            start = [.. solution.Parameters.Select((value, j) => worst.Contains(j) ? 0 : value)];
        }
    }

    private Solution Fit(IEnumerable<int> model, double[] start)
    {
        using Workspace scope = job.Workspace.Scope();
        return runner.Fit(ParameterLayout.Free(scope, likelihood, model), start);
    }

    /// <summary>For each term that adds something to the model: the columns that do so, and their test.</summary>
    private IEnumerable<(int[] Columns, ChiSquareTest Test)> ScoreTests(
        List<int> model,
        int[][] terms,
        Solution solution
    )
    {
        Information information = InformationWith(model, [.. terms.SelectMany(term => term)], solution);
        (int[] parameters, double[][] matrix) = (information.Parameters, information.Matrix);
        (int[] fitted, double[][] covariance) = (solution.Information!.Parameters, solution.Information.Covariance());
        int[] fittedPlaces = Array.ConvertAll(fitted, j => Array.IndexOf(parameters, j));
        foreach (int[] term in terms)
        {
            // The efficient information: the term's own, less what the fitted parameters explain.
            int[] places = Array.ConvertAll(term, j => Array.IndexOf(parameters, j));
            double[][] cross = Array.ConvertAll(places, a => Array.ConvertAll(fittedPlaces, b => matrix[a][b]));
            double[][] slopes = Array.ConvertAll(cross, row => Array.ConvertAll(covariance, line => Dot(line, row)));
            double[][] efficient =
            [
                .. places.Select((a, k) => places.Select((b, l) => matrix[a][b] - Dot(cross[k], slopes[l])).ToArray()),
            ];
            var factor = new Cholesky(efficient, k => Unexplained * Math.Abs(matrix[places[k]][places[k]]));
            if (term.Where((_, k) => factor.IsKept(k)).ToArray() is { Length: > 0 } columns)
                yield return (
                    columns,
                    Test(columns, factor, Array.ConvertAll(term, j => information.Gradient[j] * solution.Subjects))
                );
        }
    }

    /// <summary>
    /// The gradient and information at a solution, by its own parameters and by some candidates that are still zero.
    /// </summary>
    private Information InformationWith(List<int> model, int[] candidates, Solution solution)
    {
        // The solver reports on a penalised coefficient if it is not zero, and asks no maximum of it. This plan takes
        // no step.
        double[] start = [.. solution.Parameters],
            factors = new double[likelihood.Columns.Count];
        foreach (int j in candidates)
            (start[j], factors[j]) = (1e-100, 1);
        using Workspace scope = job.Workspace.Scope();
        var layout = new ParameterLayout(scope, likelihood, model.Concat(candidates).Select(int[] (j) => [j]), factors);
        return runner
            .Run(layout, default, [new FitPlan(start) { Tolerance = Penalty.Wall, WantsInformation = true }])[0][^1]
            .Information!;
    }

    /// <summary>The test whose statistic is v′M⁻¹v, given the factor of M.</summary>
    private ChiSquareTest Test(int[] columns, Cholesky factor, double[] vector)
    {
        string name = likelihood.Columns[columns[0]].Name;
        return Inference.ChiSquare(
            likelihood.Factors.FirstOrDefault(f => f.IndicatorNames.Contains(name))?.Name ?? name,
            Dot(vector, factor.Solve(vector)),
            columns.Length
        );
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);
}
