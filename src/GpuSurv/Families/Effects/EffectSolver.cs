using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>Where a random-effects fit ended.</summary>
/// <param name="Summary">The ending, the parameters and the log-likelihood without the counts' factorials.</param>
/// <param name="Jumps">For each slot.</param>
/// <param name="Covariance">
/// Of the parameters, with zeros for those that were held fixed; null unless the fit converged.
/// </param>
internal sealed record EffectSolution(Solution Summary, double[] Jumps, double[][]? Covariance)
{
    public EffectPoint Point => new(Summary.Parameters, Jumps);
}

/// <summary>
/// Maximises the likelihood over the parameters and the baselines' jumps together, by Newton steps on a support that
/// changes.
/// </summary>
/// <param name="problem">The sample.</param>
/// <param name="integrator">Its quadrature.</param>
/// <param name="mostSteps">When to give up.</param>
/// <param name="job">Can cancel, and hears of progress.</param>
/// <param name="stage">The name for its progress; null to report none.</param>
internal sealed class EffectSolver(EffectProblem problem, Integrator integrator, int mostSteps, Job job, string? stage)
{
    // The gain is the gradient times the step: about the squared distance from the maximum, in standard errors.
    private const double Tolerance = 1e-9,
        GainWorthAdapting = 1e-5;
    private const int MostSetbacks = 20;

    // Progress counts steps. Their total is not known, so it is the usual one until a fit needs more.
    private const int UsualSteps = 15,
        StepsToFinish = 3;

    // Standardised. Smaller variances are zero, and larger parameters are on their way to infinity.
    private const double LeastVariance = 1e-5,
        LargestCoefficient = 25,
        LargestLoading = 12;

    private readonly EffectStructure structure = problem.Layout.Structure;
    private readonly JumpScore score = new(integrator);
    private readonly BoundedStep stepper = new();
    private readonly WithinGroupDamping withinGroups = new();
    private readonly double unit = Math.Min(1, problem.Layout.Weights.Average()),
        size = problem.Layout.Weights.Sum();
    private EffectPoint point = new([], []);
    private bool[] free = [];
    private double[] gradient = [];
    private double value;
    private (EffectSolution Solution, EffectInformation? Information) last;

    /// <summary>Where the steps end. Only <see cref="Conclude"/> tells whether that is a proper maximum.</summary>
    /// <param name="start">No diagonal loading may be zero.</param>
    /// <param name="fixedCoefficients">Those that keep their starting values.</param>
    public EffectSolution Solve(EffectPoint start, IReadOnlyCollection<int> fixedCoefficients)
    {
        free = [.. Enumerable.Range(0, structure.ParameterCount).Select(j => !fixedCoefficients.Contains(j))];
        point = start;
        (value, gradient) = score.At(point, adapt: true);
        if (!double.IsFinite(value))
            return Stop(Ending.NotFinite, 0, null);
        for (int step = 0, setbacks = 0; ; step++)
        {
            job.Report(stage, step, Math.Max(UsualSteps, step + StepsToFinish));
            var support = new JumpSupport(problem.Layout.Grid, point.Jumps, gradient, problem.Exact);
            EffectInformation information = LouisInformation.At(integrator, support);
            if (Enumerable.Range(0, free.Length).Any(IsHuge))
                return Stop(Ending.Unbounded, step, information);
            withinGroups.Review(support, gradient);
            if (stepper.Find(information, free, job.Cancellation) is not { } changes)
                return Stop(Ending.Stalled, step, information);
            var direction = new EffectPoint(
                changes[support.Groups.Length..],
                support.Spread(changes, gradient, withinGroups.Share)
            );
            double gain =
                Cholesky.Dot(direction.Parameters, information.Gradient[support.Groups.Length..], free.Length)
                + Cholesky.Dot(direction.Jumps, gradient, gradient.Length);
            if (gain < Tolerance * unit + 1e-17 * Math.Abs(value))
            {
                if (HoldZeroVariances())
                    continue;
                if (stepper.IsUndamped)
                    return Stop(Ending.Converged, step, information);
            }

            if (step >= mostSteps)
                return Stop(Ending.OutOfSteps, step, information);

            // Steps carry the nodes along, unless the gain is lost in the change that this makes to the quadrature's
            // error.
            if (gain > GainWorthAdapting * unit && setbacks < MostSetbacks && Search(direction, gain, adapt: true))
                continue;
            if (!Search(direction, gain, adapt: false))
            {
                (value, gradient) = score.At(point, adapt: false);
                if (!stepper.Shorten())
                    return Stop(Ending.Stalled, step, information);
            }
            else if (gain > GainWorthAdapting * unit && setbacks++ < MostSetbacks)
            {
                (value, gradient) = score.At(point, adapt: true);
            }
        }
    }

    private bool IsHuge(int j) =>
        Math.Abs(point.Parameters[j]) > (j < structure.Columns.Length ? LargestCoefficient : LargestLoading);

    /// <summary>A loading that runs away takes its own effect's variance with it.</summary>
    private int Blamed(int j) =>
        j >= structure.Columns.Length && structure.Loadings[j - structure.Columns.Length] is { Block: >= 0 } loading
            ? structure.ParameterOf(loading.Block, loading.Term, loading.Term)
            : j;

    private EffectSolution Stop(Ending ending, int steps, EffectInformation? information)
    {
        last = (new(new(ending, point.Parameters, value, 0, size, steps), point.Jumps, null), information);
        return last.Solution;
    }

    /// <summary>
    /// Backtracks until the log-likelihood rises. If it never does, the point and its value stay, with the nodes where
    /// they belong.
    /// </summary>
    private bool Search(EffectPoint direction, double gain, bool adapt)
    {
        double[] levels = Levels(direction.Jumps);
        double excess = levels.Max(Math.Abs) / 2;
        for (int j = 0; j < free.Length; j++)
            excess = Math.Max(
                excess,
                Math.Abs(direction.Parameters[j])
                    * (j < structure.Columns.Length ? Math.Min(problem.Layout.Sensitivity[j], 20) / 5 : 1.5)
            );
        double length = 1 / Math.Max(1, excess);
        for (
            int trial = 0;
            trial
                < (
                    !adapt ? 12
                    : gain > unit ? 8
                    : 3
                );
            trial++, length /= trial == 1 ? 1.5 : 3
        )
        {
            EffectPoint next = Along(direction, levels, length);
            (double found, double[] slopes) = score.At(next, adapt);
            if (found >= value + 1e-4 * length * gain - 1e-12 * Math.Abs(value))
            {
                (point, value, gradient) = (next, found, slopes);
                return true;
            }

            if (adapt && double.IsNaN(found) && trial > 0)
                integrator.ResetNodes();
        }

        if (adapt)
            (value, gradient) = score.At(point, adapt: true);
        return false;
    }

    /// <summary>For each type, the relative change of its expected events.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Levels(double[] changes)
    {
        double[] levels = new double[structure.Types.Length];
        for (int type = 0; type < levels.Length; type++)
        {
            double change = 0,
                total = 0;
            for (int slot = problem.Layout.Grid.Starts[type]; slot < problem.Layout.Grid.Starts[type + 1]; slot++)
                (change, total) = (
                    change + problem.AtRisk[slot] * changes[slot],
                    total + problem.AtRisk[slot] * point.Jumps[slot]
                );
            levels[type] = total > 0 ? change / total : 0;
        }

        return levels;
    }

    /// <summary>
    /// A baseline's shape moves in a straight line, so that jumps reach zero; its level moves on the log scale, where
    /// it trades against the parameters.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private EffectPoint Along(EffectPoint direction, double[] levels, double length)
    {
        double[] jumps = new double[point.Jumps.Length];
        for (int type = 0; type < levels.Length; type++)
        {
            double levelFactor = Math.Exp(length * levels[type]) / Math.Max(0.01, 1 + length * levels[type]);
            for (int slot = problem.Layout.Grid.Starts[type]; slot < problem.Layout.Grid.Starts[type + 1]; slot++)
                jumps[slot] = Math.Max(0, point.Jumps[slot] + length * direction.Jumps[slot]) * levelFactor;
        }

        return new([.. point.Parameters.Select((parameter, j) => parameter + length * direction.Parameters[j])], jumps);
    }

    /// <summary>
    /// Refactors each covariance matrix, and fixes at zero the columns that add no variance. Says whether there was a
    /// new one.
    /// </summary>
    private bool HoldZeroVariances()
    {
        double[] parameters = [.. point.Parameters];
        bool[] stays = [.. free];
        if (structure.Nested && Math.Pow(structure.SharedLoading(parameters), 2) < LeastVariance)
            (parameters[structure.Columns.Length], stays[structure.Columns.Length]) = (0, false);
        for (int block = 0; block < structure.Blocks; block++)
        {
            double[][] covariance = structure.Covariance(structure.Factor(parameters, block));
            for (int term = 0; term < structure.Terms; term++)
            {
                for (int variable = 0; variable <= term; variable++)
                {
                    int at = structure.ParameterOf(block, term, variable),
                        diagonal = structure.ParameterOf(block, variable, variable);
                    double rest = covariance[term][variable];
                    for (int earlier = 0; earlier < variable; earlier++)
                        rest -=
                            parameters[structure.ParameterOf(block, term, earlier)]
                            * parameters[structure.ParameterOf(block, variable, earlier)];
                    stays[at] &=
                        covariance[term][term] >= LeastVariance
                        && (variable == term ? rest >= LeastVariance : stays[diagonal]);
                    parameters[at] =
                        !stays[at] ? 0
                        : variable == term ? Math.Sqrt(rest)
                        : rest / parameters[diagonal];
                }
            }
        }

        if (stays.SequenceEqual(free))
            return false;
        (free, point) = (stays, point with { Parameters = parameters });
        integrator.ResetNodes();
        (value, gradient) = score.At(point, adapt: true);
        return true;
    }

    /// <summary>
    /// The last solution with its covariance, from the curvature of the profile likelihood. A parameter that has none
    /// has no estimate. With many types this is a large share of the work, which a fit that only checks the quadrature
    /// can spare.
    /// </summary>
    public EffectSolution Conclude()
    {
        if (last is not (var solution, { } information))
            return last.Solution;
        Ending ending = solution.Summary.Ending;
        int coefficients = structure.Columns.Length;
        int[] set = [.. Enumerable.Range(0, free.Length).Where(j => free[j])];
        double Sensitivity(int j) => j < coefficients ? problem.Layout.Sensitivity[j] : 1;
        double Least(int a) => unit * (set[a] < coefficients ? 1e-6 * Math.Pow(Sensitivity(set[a]), 2) : 1e-3);
        void OnParameter(int done)
        {
            job.Cancellation.ThrowIfCancellationRequested();
            job.Report(stage is null ? null : "Standard errors", done + 1, set.Length);
        }

        var factor = new Cholesky(information.Profile(set, OnParameter), Least);
        Dictionary<int, double> runaways = [];
        double[][] covariance = Array.ConvertAll(free, _ => new double[free.Length]);
        foreach ((int a, double[] column) in factor.Inverse().Index())
        {
            int j = set[a];
            double far = point.Parameters[j] * Sensitivity(j);
            for (int b = 0; b < set.Length; b++)
                covariance[j][set[b]] = column[b];

            // A pivot is the information given the earlier parameters alone, so a flat direction can slip between two
            // pivots.
            bool flat = factor.IsKept(a)
                ? ending == Ending.Converged && j < coefficients && column[a] * Least(a) > 1
                : ending == Ending.Converged || Math.Abs(factor.Pivots[a]) < Least(a);
            if (IsHuge(j) || flat)
                runaways[Blamed(j)] = Math.Abs(far) > 4 ? far * double.PositiveInfinity : double.NaN;
        }

        Solution summary = solution.Summary with
        {
            Ending = runaways.Count > 0 ? Ending.Unbounded : ending,
            Runaways = runaways,
        };
        return solution with { Summary = summary, Covariance = summary.Converged ? covariance : null };
    }
}
