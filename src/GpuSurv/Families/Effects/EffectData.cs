namespace GpuSurv;

/// <summary>The checked data of a mixed or panel model.</summary>
/// <param name="Kind">Which of the two it is.</param>
/// <param name="Sample">The clusters, in the order of their labels.</param>
/// <param name="Labels">For each cluster.</param>
/// <param name="Paths">The covariates of the episodes, and of nothing else.</param>
/// <param name="Factors">The factors among them.</param>
/// <param name="Types">The event types.</param>
/// <param name="Subjects">The weighted number of subjects.</param>
internal sealed record EffectData(
    EffectKind Kind,
    ClusterSample Sample,
    string[] Labels,
    CovariatePaths Paths,
    IReadOnlyList<Factor> Factors,
    string[] Types,
    double Subjects
)
{
    // A column is a repeat if the baselines and the columns before it explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    /// <summary>The weighted sum of some quantity over the episodes.</summary>
    public double Total(Func<Episode, double> quantity) =>
        Sample.Clusters.Select((cluster, c) => Sample.Weights[c] * cluster.Sum(quantity)).Sum();

    public EffectStructure Structure(
        IReadOnlyList<string> random,
        IReadOnlyList<string> shared,
        Transform[] transforms,
        bool nested
    )
    {
        if (Sample.Clusters.Length < 2)
            throw new InputException($"There is only one {Kind.Unit}, so no variance between them can be estimated.");
        double[] weights = new double[Paths.Times.Length];
        foreach ((Episode[] cluster, double weight) in Sample.Clusters.Zip(Sample.Weights))
        {
            foreach (Episode episode in cluster)
                weights.AsSpan(Paths.Starts[episode.Path]..Paths.Starts[episode.Path + 1]).Fill(weight);
        }

        DesignColumn[] columns =
        [
            .. Paths.Covariates.Select(covariate =>
                DenseDesign.Standardise(covariate.Name, covariate.Values.ToArray(), weights)
            ),
        ];
        int[] slopes = Find(random, "a random slope");
        if (slopes.Length > EffectStructure.MostSlopes)
            throw new InputException(
                $"There can be {EffectStructure.MostSlopes} random slopes besides the intercept, not {slopes.Length}. A factor has one for each level but the first."
            );
        if (slopes.Select(j => columns[j]).FirstOrDefault(column => column.IsConstant) is { } constant)
            throw new InputException(
                $"'{constant.Name}' is constant, so its random slope would repeat the random intercept. Leave it out."
            );
        var structure = new EffectStructure(
            Types,
            transforms,
            columns,
            Find(shared, "a shared coefficient"),
            slopes,
            nested
        );
        if (structure.Columns.CountBy(column => column.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new InputException($"Two coefficients would be named '{twice}'. Rename the column.");
        if (structure.Columns.Length >= Sample.Clusters.Sum(cluster => cluster.Length))
            throw new InputException(
                $"There are {structure.Columns.Length:N0} coefficients but no more observations than that. Use fewer covariates."
            );
        return structure;
    }

    /// <summary>
    /// The coefficients whose columns are constant within each type, or combinations of such a column and earlier ones.
    /// </summary>
    public static int[] Aliased(ClusterLayout layout)
    {
        EffectStructure structure = layout.Structure;
        int types = structure.Types.Length,
            size = types + structure.Columns.Length,
            rows = 0;
        double[][] products = [.. Enumerable.Range(0, size).Select(_ => new double[size])];
        for (int episode = 0; episode < layout.Episodes.Length; episode++)
        {
            int type = layout.Episodes[episode].Type;
            int[] coefficients = structure.CoefficientOf[type];
            foreach (Piece piece in layout.PiecesOf(episode))
            {
                ReadOnlySpan<double> x = layout.Row(piece.Row);
                rows++;
                products[type][type]++;
                for (int j = 0; j < x.Length; j++)
                {
                    double[] row = products[types + coefficients[j]];
                    row[type] += x[j];
                    for (int k = 0; k <= j; k++)
                        row[types + coefficients[k]] += x[j] * x[k];
                }
            }
        }

        var factor = new Cholesky(products, _ => Unexplained * rows);
        return [.. Enumerable.Range(0, structure.Columns.Length).Where(j => !factor.IsKept(types + j))];
    }

    private int[] Find(IReadOnlyList<string> names, string purpose)
    {
        List<string> known = [.. Paths.Covariates.Select(covariate => covariate.Name)];
        int Position(string name) =>
            known.IndexOf(name) is >= 0 and var position
                ? position
                : throw new InputException(
                    $"'{name}' cannot have {purpose}: it is not a covariate. Add it to the covariates, or correct its name."
                );
        return
        [
            .. names
                .SelectMany(name => Factors.FirstOrDefault(factor => factor.Name == name)?.IndicatorNames ?? [name])
                .Select(Position)
                .Distinct(),
        ];
    }
}
