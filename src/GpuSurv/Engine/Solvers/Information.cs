namespace GpuSurv;

/// <summary>
/// The observed information of a solution, over the parameters that are away from their bounds and from the penalty's
/// kink.
/// </summary>
internal sealed class Information
{
    // A direction is flat if moving a linear predictor by 1 along it has less information than this: a standard error
    // over 3,000.
    public const double Flat = 1e-7;

    // A rate that is bounded by zero is a multiple of e^θ − 1. Above this θ is as good as its logarithm.
    private const double LinearBelow = 7;

    private readonly ParameterLayout layout;
    private readonly double subjects;

    public Information(
        ParameterLayout layout,
        Solution solution,
        ReadOnlySpan<int> workingSet,
        ReadOnlySpan<double[]> hessian,
        double[] gradient,
        Func<int[], StratumInformation[]> describeStrata
    )
    {
        this.layout = layout;
        subjects = solution.Subjects;
        Gradient = gradient;
        int[] set = workingSet.ToArray();
        double[][] rows = hessian.ToArray();
        int[] places = [.. Enumerable.Range(0, set.Length).Where(a => IsInterior(set[a], solution.Parameters[set[a]]))];
        Parameters = Array.ConvertAll(places, a => set[a]);
        Matrix = Array.ConvertAll(places, a => Array.ConvertAll(places, b => rows[a][b] * subjects));
        Strata = describeStrata(places);
    }

    /// <summary>The parameters behind the rows of the matrix; extras first.</summary>
    public int[] Parameters { get; }

    /// <summary>Minus the Hessian of the log-likelihood.</summary>
    public double[][] Matrix { get; }

    /// <summary>
    /// By stratum, for a plan that wants them. Their extras are not among <see cref="Parameters"/>, and the matrix
    /// allows for their estimation.
    /// </summary>
    public StratumInformation[] Strata { get; }

    /// <summary>Of the loss, by every parameter.</summary>
    public double[] Gradient { get; }

    /// <summary>
    /// The inverse, in the order of <see cref="Parameters"/>, with zeros for those that have no information.
    /// </summary>
    public double[][] Covariance() => Factorise([.. Enumerable.Range(0, Parameters.Length)], out _).Inverse();

    /// <summary>
    /// Whether a parameter inside its bounds has no information beyond that of the parameters before it.
    /// </summary>
    public bool IsFlat(int parameter) =>
        Array.IndexOf(Parameters, parameter) is >= 0 and var place
        && !Factorise([.. Enumerable.Range(0, place + 1)], out _).IsKept(place);

    /// <summary>
    /// The solution with this information; unbounded if the likelihood is flat in a coefficient that no penalty holds.
    /// A long step can land so far out on an asymptote that the gradient underflows, and only the curvature tells.
    /// </summary>
    public Solution Check(Solution solution, bool penaltyLevelsOff)
    {
        if (
            solution.Converged
            && layout
                .Extras.Where((extra, k) => Gradient[layout.Count - layout.Extras.Count + k] > extra.LargestPush)
                .Any()
        )
        {
            return solution with { Ending = Ending.Stalled };
        }
        int[] places =
        [
            .. Enumerable
                .Range(0, Parameters.Length)
                .Where(a => penaltyLevelsOff || layout.Factors[Parameters[a]] == 0),
        ];
        Cholesky factor = Factorise(places, out double[][] matrix);
        var runaways = new Dictionary<int, double>(solution.Runaways);
        for (int a = 0; a < places.Length; a++)
        {
            int flat = Parameters[places[a]];
            bool indefinite = factor.Pivots[a] < -1e-6 * Math.Abs(matrix[a][a]) - LeastPivot(flat);
            if (factor.IsKept(a) || flat >= layout.Blocks.Watched || (indefinite && layout.Factors[flat] != 0))
                continue;
            if (indefinite && solution.Converged)
                return solution with { Ending = Ending.Stalled };

            // The flat direction is this parameter less its regression on those before it.
            double[] partners = factor.Solve(matrix[a].AsSpan(0, a));
            double far = solution.Parameters[flat] * layout.Sensitivity[flat];
            double way = Math.Abs(far) > 2 ? far * double.PositiveInfinity : double.NaN;
            way = runaways.GetValueOrDefault(flat, way);
            runaways[flat] = way;
            for (int b = 0; b < a; b++)
            {
                int j = Parameters[places[b]];
                if (
                    j < layout.Blocks.Watched
                    && Math.Abs(partners[b]) * layout.Sensitivity[j] > 0.01 * layout.Sensitivity[flat]
                )
                {
                    runaways.TryAdd(j, -partners[b] * way);
                }
            }
        }

        if (runaways.Count == 0)
            runaways = RunawaysAtBounds(solution.Parameters);
        return solution with
        {
            Information = this,
            Runaways = runaways,
            Ending = runaways.Count > 0 ? Ending.Unbounded : solution.Ending,
        };
    }

    /// <summary>
    /// Near its bound a rate's scale is not logarithmic. A coefficient that runs off while such rates vanish then
    /// follows a curved valley, in steps too short to give it away. Over the rates' logarithms the valley is straight,
    /// and a Newton step is long.
    /// </summary>
    private Dictionary<int, double> RunawaysAtBounds(double[] point)
    {
        int[] places = [.. Enumerable.Range(0, Parameters.Length).Where(a => layout.Factors[Parameters[a]] == 0)];
        int[] members = Array.ConvertAll(places, a => Parameters[a]);
        bool NearBound(int j) => layout.Lower[j] == 0 && point[j] < LinearBelow;
        if (!members.Any(NearBound))
            return [];
        double Entry(int a, int b) =>
            Matrix[a][b]
            + (
                a == b && NearBound(Parameters[a])
                    ? subjects * Gradient[Parameters[a]] / (Math.Exp(point[Parameters[a]]) - 1)
                    : 0
            );
        double[] step = new Cholesky(Array.ConvertAll(places, a => Array.ConvertAll(places, b => Entry(a, b))), _ =>
            0
        ).Solve(Array.ConvertAll(members, j => -subjects * Gradient[j]));
        return members
            .Zip(step)
            .Where(move =>
                move.First < layout.Blocks.Watched
                && Math.Abs(move.Second) * layout.Sensitivity[move.First] > 10 * FitControl.LongStep
            )
            .ToDictionary(move => move.First, move => move.Second * double.PositiveInfinity);
    }

    private bool IsInterior(int j, double value) => layout.Factors[j] == 0 ? value > layout.Lower[j] : value != 0;

    private double LeastPivot(int j) => Flat * layout.Sensitivity[j] * layout.Sensitivity[j] * subjects / layout.Units;

    private Cholesky Factorise(int[] places, out double[][] matrix)
    {
        matrix = Array.ConvertAll(places, a => Array.ConvertAll(places, b => Matrix[a][b]));
        return new Cholesky(matrix, a => LeastPivot(Parameters[places[a]]));
    }
}
