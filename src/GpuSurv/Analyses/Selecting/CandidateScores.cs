using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// What a fit says of some coefficients that it holds at zero, given the parameters that it estimated.
/// </summary>
internal sealed class CandidateScores
{
    /// <summary>One Hessian serves this many terms; its cost grows with their square.</summary>
    public const int TermsPerHessian = 64;

    // The solver reports on a penalised coefficient only if it is not zero. This value changes no linear predictor.
    private const double AlmostZero = 1e-100;

    private readonly Population population;
    private readonly Solution extended;
    private readonly Lazy<RowScores?> rowScores;

    // The estimated parameters' places in the extended information, and their covariance.
    private readonly int[] fittedPlaces;
    private readonly double[][] covariance;

    /// <param name="likelihood">The model.</param>
    /// <param name="runner">Evaluates it.</param>
    /// <param name="fit">Converged, with no penalty and with its information.</param>
    /// <param name="candidates">Coefficients that are not in the fit.</param>
    public CandidateScores(Likelihood likelihood, BatchRunner runner, Solution fit, int[] candidates)
    {
        population = likelihood.Population;
        extended = Extend(likelihood, runner, fit, candidates);
        rowScores = new(() => likelihood.Scores(extended, runner.Job));
        fittedPlaces = PlacesOf(fit.Information!.Parameters);
        covariance = fit.Information.Covariance();
    }

    private double[][] Matrix => extended.Information!.Matrix;

    /// <summary>The total score of a term's coefficients, with its sign reversed.</summary>
    public double[] Gradient(int[] term) =>
        Array.ConvertAll(term, j => extended.Information!.Gradient[j] * extended.Subjects);

    /// <summary>A coefficient's information if nothing else were estimated.</summary>
    public double OwnInformation(int coefficient)
    {
        int place = PlacesOf([coefficient])[0];
        return Matrix[place][place];
    }

    /// <summary>A term's own information, less what the estimated parameters explain.</summary>
    public double[][] EfficientInformation(int[] term)
    {
        int[] places = PlacesOf(term);
        double[][] slopes = Array.ConvertAll(places, Slopes);
        double[][] efficient = new double[places.Length][];
        for (int a = 0; a < places.Length; a++)
        {
            double[] cross = Cross(places[a]);
            efficient[a] = new double[places.Length];
            for (int b = 0; b < places.Length; b++)
                efficient[a][b] = Matrix[places[a]][places[b]] - Dot(cross, slopes[b]);
        }

        return efficient;
    }

    /// <summary>
    /// The variance of a term's efficient score among the independent units (Rotnitzky and Jewell 1990). Null if the
    /// model gives no scores.
    /// </summary>
    public double[][]? EmpiricalVariance(int[] term)
    {
        if (rowScores.Value?.ByParameter is not { } scores)
            return null;
        return Sandwich.ScoreVariance(population.Units, Array.ConvertAll(PlacesOf(term), EfficientScore));

        double[] EfficientScore(int place)
        {
            double[] efficient = [.. scores[place]];
            foreach ((int fitted, double slope) in fittedPlaces.Zip(Slopes(place)))
                Sandwich.Add(efficient, -slope, scores[fitted]);
            return efficient;
        }
    }

    /// <summary>The fit, with a gradient and information that cover the candidates too.</summary>
    private static Solution Extend(Likelihood likelihood, BatchRunner runner, Solution fit, int[] candidates)
    {
        // The candidates are marked as penalised, so that no maximum is asked of them.
        double[] start = [.. fit.Parameters];
        double[] factors = new double[likelihood.Columns.Count];
        foreach (int j in candidates)
        {
            start[j] = AlmostZero;
            factors[j] = 1;
        }

        IEnumerable<int> model = fit.Information!.Parameters.Where(j => j < likelihood.Columns.Count);
        using Workspace scope = runner.Job.Workspace.Scope();
        var layout = new ParameterLayout(scope, likelihood, model.Concat(candidates).Select(int[] (j) => [j]), factors);

        // Any point meets this tolerance, so the solver takes no step.
        var plan = new FitPlan(start)
        {
            Tolerance = Penalty.Wall,
            WantsInformation = true,
            WantsStrata = true,
        };
        return runner.Run(layout, default, [plan], solver: SolverKind.Newton)[0][^1];
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);

    private int[] PlacesOf(int[] parameters) =>
        Array.ConvertAll(parameters, j => Array.IndexOf(extended.Information!.Parameters, j));

    private double[] Cross(int place) => Array.ConvertAll(fittedPlaces, fitted => Matrix[place][fitted]);

    /// <summary>The regression of a candidate's score on those of the estimated parameters.</summary>
    private double[] Slopes(int place)
    {
        double[] cross = Cross(place);
        return Array.ConvertAll(covariance, row => Dot(row, cross));
    }
}
