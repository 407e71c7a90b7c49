namespace GpuSurv.Engine.Solvers;

/// <summary>
/// Looks in a solution's information for directions along which the likelihood is flat. A long step can land so far out
/// on an asymptote that the gradient underflows, and then only the curvature tells.
/// </summary>
internal sealed class RunawayCheck(ParameterLayout layout, Solution solution, Information information)
{
    // A pivot that is negative by more than this share of its diagonal is no rounding error: the point is a saddle.
    private const double ClearlyNegative = 1e-6;

    // A flat parameter that moves a linear predictor by less than this has not run off, and so is merely undetermined.
    private const double FarOut = 2;

    // A parameter has a part in a flat direction if it moves the predictors by this share of the leading one's move.
    private const double NotableShare = 0.01;

    // A rate that is bounded by zero is a multiple of e^θ − 1. Above this θ is as good as its logarithm.
    private const double LogarithmicFrom = 7;

    // From a point that met the tolerance, a Newton step this long can only be along an asymptote.
    private const double StepOfRunaway = 10 * FitControl.LongStep;

    private readonly Dictionary<int, double> runaways = new(solution.Runaways);

    /// <summary>
    /// The solution with its information; unbounded if the likelihood is flat in a coefficient that no penalty holds.
    /// </summary>
    /// <param name="penaltyLevelsOff">Whether penalised coefficients can run off too.</param>
    public Solution Run(bool penaltyLevelsOff)
    {
        if (solution.Converged && IsHeldByFalseBound())
            return solution with { Ending = Ending.Stalled };

        int[] places = PlacesWhere(j => penaltyLevelsOff || IsFree(j));
        int[] parameters = Array.ConvertAll(places, place => information.Parameters[place]);
        double[][] matrix = information.Block(places);
        var factor = new Cholesky(matrix, a => information.LeastPivot(parameters[a]));
        foreach ((int a, int j) in parameters.Index())
        {
            if (factor.IsKept(a) || !MustBeFinite(j))
                continue;
            bool isSaddle = factor.Pivots[a] < -ClearlyNegative * Math.Abs(matrix[a][a]) - information.LeastPivot(j);

            // The penalty's own curvature is not in the matrix, and may make up for it.
            if (isSaddle && !IsFree(j))
                continue;
            if (isSaddle && solution.Converged)
                return solution with { Ending = Ending.Stalled };
            AddFlatDirection(j, parameters[..a], factor.Solve(matrix[a].AsSpan(0, a)));
        }

        if (runaways.Count == 0)
            AddRunawaysNearBounds();
        Ending ending = runaways.Count > 0 ? Ending.Unbounded : solution.Ending;
        return solution with { Information = information, Runaways = runaways, Ending = ending };
    }

    private bool IsFree(int j) => layout.Factors[j] == 0;

    private bool MustBeFinite(int j) => j < layout.Blocks.Watched;

    private bool IsNearBound(int j) => layout.Lower[j] == 0 && solution.Parameters[j] < LogarithmicFrom;

    private int[] PlacesWhere(Func<int, bool> includes) =>
        [.. Enumerable.Range(0, information.Parameters.Length).Where(place => includes(information.Parameters[place]))];

    /// <summary>Whether an extra presses harder on its bound than <see cref="Extra.LargestPush"/> allows.</summary>
    private bool IsHeldByFalseBound()
    {
        int first = layout.Count - layout.Extras.Count;
        return layout.Extras.Where((extra, k) => information.Gradient[first + k] > extra.LargestPush).Any();
    }

    /// <summary>The flat direction is a parameter less its regression on some earlier ones.</summary>
    private void AddFlatDirection(int leading, int[] earlier, double[] slopes)
    {
        double distance = solution.Parameters[leading] * layout.Sensitivity[leading];
        runaways.TryAdd(leading, Math.Abs(distance) > FarOut ? distance * double.PositiveInfinity : double.NaN);
        foreach ((int j, double slope) in earlier.Zip(slopes))
        {
            if (MustBeFinite(j) && Math.Abs(slope) * layout.Sensitivity[j] > NotableShare * layout.Sensitivity[leading])
                runaways.TryAdd(j, -slope * runaways[leading]);
        }
    }

    /// <summary>
    /// Near its bound a rate's scale is not logarithmic. A coefficient that runs off while such rates vanish then
    /// follows a curved valley, in steps too short to give it away. Over the rates' logarithms the valley is straight,
    /// and a Newton step is long.
    /// </summary>
    private void AddRunawaysNearBounds()
    {
        int[] places = PlacesWhere(IsFree);
        int[] parameters = Array.ConvertAll(places, place => information.Parameters[place]);
        if (!parameters.Any(IsNearBound))
            return;

        // The change of scale adds the gradient over e^θ − 1 to the diagonal.
        double[][] matrix = information.Block(places);
        foreach ((int a, int j) in parameters.Index())
        {
            if (IsNearBound(j))
                matrix[a][a] += solution.Subjects * information.Gradient[j] / (Math.Exp(solution.Parameters[j]) - 1);
        }

        double[] score = Array.ConvertAll(parameters, j => -solution.Subjects * information.Gradient[j]);
        double[] steps = new Cholesky(matrix, _ => 0).Solve(score);
        foreach ((int j, double step) in parameters.Zip(steps))
        {
            if (MustBeFinite(j) && Math.Abs(step) * layout.Sensitivity[j] > StepOfRunaway)
                runaways[j] = step * double.PositiveInfinity;
        }
    }
}
