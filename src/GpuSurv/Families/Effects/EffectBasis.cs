using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The columns that the solver sees. A covariate that earlier ones all but explain, as a calendar year does its square,
/// gives way to its standardised residual. The model is the same, but no coefficient is then huge or flat merely
/// because two columns nearly cancel.
/// </summary>
internal sealed class EffectBasis
{
    // A column that keeps more of its variance than this inflates a coefficient less than fivefold, and stays as it is.
    private const double NearlyExplained = 0.05;

    // A covariate shares the fate of a residual that runs away if it has at least this weight in it, relative to the
    // residual's own.
    private const double LeastPartnerWeight = 0.1;

    private readonly EffectStructure structure;

    // For each covariate that gave way: the weight of every standardised covariate in its residual.
    private readonly Dictionary<int, double[]> residuals = [];

    /// <param name="structure">The parameters.</param>
    /// <param name="paths">The covariates.</param>
    /// <param name="aliased">The coefficients that are held at zero. Their covariates take no part.</param>
    public EffectBasis(EffectStructure structure, CovariatePaths paths, int[] aliased)
    {
        this.structure = structure;
        double[] rows = structure.Standardise(paths);
        FindResiduals(rows, aliased);
        Sensitivity = Array.ConvertAll(structure.Columns, column => column.Sensitivity);
        double[] design = Design(rows);
        foreach (int covariate in residuals.Keys)
        {
            double largest = Column(design, covariate).Max(Math.Abs);
            foreach (int[] coefficients in structure.CoefficientOf)
                Sensitivity[coefficients[covariate]] = largest;
        }
    }

    public bool IsIdentity => residuals.Count == 0;

    /// <summary>For each coefficient, the largest size of a value in its column.</summary>
    public double[] Sensitivity { get; }

    /// <summary>The solver's rows, given the standardised ones.</summary>
    public double[] Design(double[] rows)
    {
        int count = structure.Covariates.Length;
        double[] design = IsIdentity ? rows : [.. rows];
        foreach ((int j, double[] weights) in residuals)
        {
            for (int start = 0; start < rows.Length; start += count)
            {
                double sum = 0;
                for (int k = 0; k < count; k++)
                    sum += weights[k] * rows[start + k];
                design[start + j] = sum;
            }
        }

        return design;
    }

    /// <summary>The parameters as <see cref="EffectStructure"/> has them, given the solver's.</summary>
    public double[] Restore(double[] parameters)
    {
        double[] restored = [.. parameters];
        foreach (int[] coefficients in structure.CoefficientOf)
        {
            for (int k = 0; k < coefficients.Length; k++)
            {
                double sum = residuals.ContainsKey(k) ? 0 : parameters[coefficients[k]];
                foreach ((int j, double[] weights) in residuals)
                    sum += weights[k] * parameters[coefficients[j]];
                restored[coefficients[k]] = sum;
            }
        }

        return restored;
    }

    public EffectSolution Restore(EffectSolution solution)
    {
        if (IsIdentity)
            return solution;
        Solution summary = solution.Summary with
        {
            Parameters = Restore(solution.Summary.Parameters),
            Runaways = WithPartners(solution.Summary.Runaways),
        };

        // Restoring is a linear map T, so the covariance V becomes T·V·T'.
        double[][]? covariance = solution.Covariance;
        if (covariance is not null)
            covariance = RestoreAndTranspose(RestoreAndTranspose(covariance));
        return solution with { Summary = summary, Covariance = covariance };
    }

    private static double MeanProduct(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length) / a.Length;

    /// <summary>Regresses each covariate on the earlier ones, and keeps the residuals that are small.</summary>
    private void FindResiduals(double[] rows, int[] aliased)
    {
        int count = structure.Covariates.Length;
        bool TakesPart(int covariate) => !structure.CoefficientOf.Any(own => aliased.Contains(own[covariate]));

        // Shared covariates come last, since one coefficient for all types cannot make up for a change in one type's.
        int[] order = [.. Enumerable.Range(0, count).Where(TakesPart).OrderBy(j => structure.Common.Contains(j))];
        double[][] columns = Array.ConvertAll(order, covariate => Column(rows, covariate));
        double[][] moments = new double[order.Length][];
        for (int a = 0; a < order.Length; a++)
            moments[a] = Array.ConvertAll(columns[..(a + 1)], other => MeanProduct(columns[a], other));

        // A pivot is the variance of a residual.
        var factor = new Cholesky(moments, _ => 0);
        for (int a = 0; a < order.Length; a++)
        {
            if (!factor.IsKept(a) || factor.Pivots[a] > NearlyExplained * moments[a][a])
                continue;
            double[] regression = factor.Solve(moments[a].AsSpan(0, a));
            double deviation = Math.Sqrt(factor.Pivots[a]);
            double[] weights = new double[count];
            weights[order[a]] = 1 / deviation;
            for (int b = 0; b < a; b++)
                weights[order[b]] = -regression[b] / deviation;
            residuals[order[a]] = weights;
        }
    }

    private double[] Column(double[] rows, int covariate)
    {
        int count = structure.Covariates.Length;
        return [.. Enumerable.Range(0, rows.Length / count).Select(row => rows[row * count + covariate])];
    }

    private double[][] RestoreAndTranspose(double[][] matrix) =>
        [.. matrix.Select((_, j) => Restore(Array.ConvertAll(matrix, row => row[j])))];

    /// <summary>Adds the covariates that make up each residual whose coefficient runs away.</summary>
    private Dictionary<int, double> WithPartners(IReadOnlyDictionary<int, double> runaways)
    {
        Dictionary<int, double> all = new(runaways);
        foreach (int[] coefficients in structure.CoefficientOf)
        {
            foreach ((int j, double[] weights) in residuals)
            {
                if (!runaways.TryGetValue(coefficients[j], out double limit))
                    continue;
                for (int k = 0; k < weights.Length; k++)
                {
                    if (Math.Abs(weights[k]) > LeastPartnerWeight * weights[j])
                        all.TryAdd(coefficients[k], weights[k] * limit);
                }
            }
        }

        return all;
    }
}
