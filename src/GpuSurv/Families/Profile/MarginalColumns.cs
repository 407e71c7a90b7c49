using GpuSurv.Engine.Designs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// The coefficients of a marginal model: first the shared covariates', and then for each event type those of the rest.
/// </summary>
internal sealed class MarginalColumns
{
    private readonly ProfileRows rows;
    private readonly EventTypeRows types;
    private readonly double[] weights;

    // By event type.
    private readonly int[][] segments;

    /// <param name="rows">The covariates.</param>
    /// <param name="types">The rows' event types.</param>
    /// <param name="shared">Names of covariates or factors.</param>
    /// <param name="weights">By row, for means and scales.</param>
    public MarginalColumns(ProfileRows rows, EventTypeRows types, IReadOnlyList<string> shared, double[] weights)
    {
        if (shared.Count > 0 && types.Names is null)
        {
            throw new InputException(
                "Shared coefficients need event types to share them, and the cohort has none. "
                    + "Give the types, or leave the shared covariates out."
            );
        }

        this.rows = rows;
        this.types = types;
        this.weights = rows.Share(weights);
        HashSet<string> sharedNames = [.. shared.SelectMany(Find)];
        Shared = [.. rows.Covariates.Where(covariate => sharedNames.Contains(covariate.Name))];
        Own = [.. rows.Covariates.Where(covariate => !sharedNames.Contains(covariate.Name))];
        ILookup<int, int> byType = Enumerable.Range(0, rows.Count).ToLookup(s => types.OfRow[rows.RowOf(s)]);
        segments = [.. Enumerable.Range(0, types.Count).Select(type => byType[type].ToArray())];
        Deviations = new double[Count];
    }

    public Covariate[] Shared { get; }

    /// <summary>The covariates that have a coefficient for each type.</summary>
    public Covariate[] Own { get; }

    public int Count => Shared.Length + types.Count * Own.Length;

    /// <summary>
    /// By coefficient, once its column is filled: the covariate's standard deviation in the rows that it acts on.
    /// </summary>
    public double[] Deviations { get; }

    /// <summary>By event type, the coefficient of one of the <see cref="Own"/> covariates.</summary>
    public int[] CoefficientsOf(int own) =>
        [.. Enumerable.Range(0, types.Count).Select(type => Shared.Length + type * Own.Length + own)];

    /// <summary>Writes a coefficient's standardised column, and describes it.</summary>
    public DesignColumn Fill(int coefficient, double[] column)
    {
        if (coefficient >= Shared.Length)
            return FillForType(coefficient, column);
        rows.Take(Shared[coefficient], column);
        DesignColumn described = DenseDesign.Standardise(Shared[coefficient].Name, column, weights);
        Deviations[coefficient] = described.Scale;
        return described;
    }

    /// <summary>
    /// A covariate less its mean within one event type, and zero for the other types. Its variance is 1 over all rows,
    /// which is the unit of saved bootstrap replicates and of a penalty.
    /// </summary>
    private DesignColumn FillForType(int coefficient, double[] column)
    {
        (int type, int own) = Math.DivRem(coefficient - Shared.Length, Own.Length);
        Covariate covariate = Own[own];
        int[] ofType = segments[type];
        double[] values = Array.ConvertAll(ofType, s => covariate.Values[rows.Positions[s]]);
        double[] typeWeights = Array.ConvertAll(ofType, s => weights[s]);
        DesignColumn within = DenseDesign.Standardise(covariate.Name, values, typeWeights);
        Deviations[coefficient] = within.Scale;
        double spread = within.IsConstant ? 1 : Math.Sqrt(typeWeights.Sum() / weights.Sum());
        Array.Clear(column);
        for (int k = 0; k < ofType.Length; k++)
            column[ofType[k]] = values[k] / spread;
        return within with
        {
            Name = types.Names is null ? covariate.Name : $"{covariate.Name}[{types.Names[type]}]",
            Source = covariate.Name,
            Scale = within.Scale * spread,
            Sensitivity = within.Sensitivity / spread,
        };
    }

    /// <summary>The covariates that a name stands for: itself, or a factor's indicators.</summary>
    private IEnumerable<string> Find(string name)
    {
        if (rows.Factors.FirstOrDefault(factor => factor.Name == name) is { } found)
            return found.IndicatorNames;
        if (rows.Covariates.Any(covariate => covariate.Name == name))
            return [name];
        throw new InputException(
            $"'{name}' cannot have a shared coefficient: it is not a covariate. "
                + "Add it to the covariates, or correct its name."
        );
    }
}
