using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>Which of a model's parameters are free, penalised, penalised together or held at their start.</summary>
internal sealed class ParameterLayout
{
    // With fewer units than this for each selected coefficient, a fit can reproduce its sample.
    private const int LeastUnitsPerCoefficient = 5;

    /// <param name="workspace">Holds the back end's copy.</param>
    /// <param name="problem">The model.</param>
    /// <param name="blocks">
    /// The coefficients that may move, in the groups that a penalty keeps together. Constant columns are left out here.
    /// </param>
    /// <param name="factors">By coefficient, as <see cref="Blocks.Factors"/>. By default all are free.</param>
    public ParameterLayout(
        Workspace workspace,
        IFitProblem problem,
        IEnumerable<int[]> blocks,
        double[]? factors = null
    )
    {
        int coefficients = problem.Columns.Count;
        Count = problem.ParameterCount;
        Units = problem.Population.Count;
        Extras = problem.Extras;
        Factors = [.. factors ?? new double[coefficients], .. new double[problem.Extras.Count]];
        Lower =
        [
            .. Enumerable.Repeat(-Penalty.Wall, coefficients),
            .. problem.Extras.Select(extra => Math.Max(extra.Lower, -Penalty.Wall)),
        ];
        Sensitivity =
        [
            .. problem.Columns.Select(column => column.Sensitivity),
            .. problem.Extras.Select(extra => extra.Sensitivity),
        ];
        int[][] moving =
        [
            .. blocks
                .Select(block => Array.FindAll(block, j => !problem.Columns[j].IsConstant))
                .Where(block => block.Length > 0),
        ];
        Groups =
        [
            .. Enumerable.Range(coefficients, CountInSolver - coefficients).Select(int[] (j) => [j]),
            .. moving.Where(block => Factors[block[0]] == 0),
            .. moving.Where(block => Factors[block[0]] != 0),
        ];
        HasFreeCoefficients = moving.Any(block => Factors[block[0]] == 0);
        Blocks = Upload(workspace, watched: problem.ExtrasMustBeFinite ? CountInSolver : coefficients);
    }

    /// <summary>The number of parameters: the coefficients, then the extras.</summary>
    public int Count { get; }

    /// <summary>The number of parameters without the strata's extras, which the objective looks after.</summary>
    public int CountInSolver => Extras.StratumCount() > 0 ? Count - Extras.Count : Count;

    /// <summary>The number of sampling units.</summary>
    public int Units { get; }

    public IReadOnlyList<Extra> Extras { get; }

    /// <summary>The back end's copy.</summary>
    public Blocks Blocks { get; }

    /// <summary>The blocks that may move: the extras, the free coefficients, and then the penalised ones.</summary>
    public IReadOnlyList<int[]> Groups { get; }

    /// <inheritdoc cref="Blocks.Factors"/>
    public double[] Factors { get; }

    /// <inheritdoc cref="Blocks.Lower"/>
    public double[] Lower { get; }

    /// <inheritdoc cref="Blocks.Sensitivity"/>
    public double[] Sensitivity { get; }

    public bool HasFreeCoefficients { get; }

    /// <summary>The given coefficients and the extras, with no penalty.</summary>
    public static ParameterLayout Free(Workspace workspace, IFitProblem problem, IEnumerable<int> coefficients) =>
        new(workspace, problem, coefficients.Select(int[] (j) => [j]));

    /// <summary>Whether a fit has selected so many coefficients that it can reproduce its sample.</summary>
    public bool IsCrowded(double[] parameters)
    {
        int selected = 0;
        for (int j = 0; j < Count; j++)
            selected += Factors[j] != 0 && parameters[j] != 0 ? 1 : 0;
        return selected > Units / LeastUnitsPerCoefficient;
    }

    /// <summary>As <see cref="FitPlan.DropsZeros"/>.</summary>
    public double[] WithoutZeroCoefficients(double[] parameters)
    {
        ReadOnlySpan<double> coefficients = parameters.AsSpan(0, Count - Extras.Count);
        double[] kept = new double[Count - coefficients.Count(0.0)];
        int place = 0;
        foreach (double value in coefficients)
        {
            if (value != 0)
                kept[place++] = value;
        }

        parameters.AsSpan(coefficients.Length).CopyTo(kept.AsSpan(place));
        return kept;
    }

    /// <summary>
    /// The parameters that a last step still moved far, each with the infinity that it is heading for.
    /// </summary>
    public Dictionary<int, double> Runaways(double[] before, double[] after) =>
        Enumerable
            .Range(0, Blocks.Watched)
            .Where(j => Math.Abs(after[j] - before[j]) * Sensitivity[j] > FitControl.LongStep / 2)
            .ToDictionary(j => j, j => double.PositiveInfinity * (after[j] - before[j]));

    private Blocks Upload(Workspace workspace, int watched)
    {
        int[] sizes = new int[Count];
        int[] starts = new int[Groups.Count + 1];
        int[] members = new int[Count];
        for (int block = 0; block < Groups.Count; block++)
        {
            Groups[block].CopyTo(members, starts[block]);
            starts[block + 1] = starts[block] + Groups[block].Length;
            foreach (int j in Groups[block])
                sizes[j] = Groups[block].Length;
        }

        return new Blocks
        {
            Members = workspace.Copy(members),
            Starts = workspace.Copy(starts),
            Count = Groups.Count,
            Factors = workspace.Copy(Factors),
            Lower = workspace.Copy(Lower),
            Sensitivity = workspace.Copy(Sensitivity),
            Sizes = workspace.Copy(sizes),
            Watched = watched,
        };
    }
}
