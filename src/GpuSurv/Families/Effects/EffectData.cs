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
    /// <summary>The weighted sum of some quantity over the episodes.</summary>
    public double Total(Func<Episode, double> quantity) =>
        Sample.Clusters.Select((cluster, c) => Sample.Weights[c] * cluster.Sum(quantity)).Sum();

    /// <summary>The parameters of a model for these data. It refuses one that they cannot support.</summary>
    /// <param name="random">The covariates or factors with random slopes.</param>
    /// <param name="shared">Those with one coefficient for all types.</param>
    /// <param name="transforms">One for each type.</param>
    /// <param name="nested">Whether each type has effects of its own.</param>
    public EffectStructure Structure(
        IReadOnlyList<string> random,
        IReadOnlyList<string> shared,
        Transform[] transforms,
        bool nested
    )
    {
        if (Sample.Clusters.Length < 2)
            throw new InputException($"There is only one {Kind.Unit}, so no variance between them can be estimated.");
        DesignColumn[] columns = StandardisedColumns();
        int[] slopes = Find(random, "a random slope");
        CheckSlopes(Array.ConvertAll(slopes, slope => columns[slope]));
        int[] common = Find(shared, "a shared coefficient");
        var structure = new EffectStructure(Types, transforms, columns, common, slopes, nested);
        CheckCoefficients(structure.Columns);
        return structure;
    }

    private static void CheckSlopes(DesignColumn[] slopes)
    {
        if (slopes.Length > EffectStructure.MostSlopes)
        {
            throw new InputException(
                $"There can be {EffectStructure.MostSlopes} random slopes besides the intercept, not {slopes.Length}. "
                    + "A factor has one for each level but the first."
            );
        }

        if (Array.Find(slopes, column => column.IsConstant) is { } constant)
        {
            throw new InputException(
                $"'{constant.Name}' is constant, so its random slope would repeat the random intercept. Leave it out."
            );
        }
    }

    private void CheckCoefficients(DesignColumn[] columns)
    {
        HashSet<string> names = [];
        if (Array.Find(columns, column => !names.Add(column.Name)) is { } repeated)
            throw new InputException($"Two coefficients would be named '{repeated.Name}'. Rename the column.");
        if (columns.Length >= Sample.Clusters.Sum(cluster => cluster.Length))
        {
            throw new InputException(
                $"There are {columns.Length:N0} coefficients but no more observations than that. Use fewer covariates."
            );
        }
    }

    /// <summary>Each row of a path counts with its cluster's weight.</summary>
    private DesignColumn[] StandardisedColumns()
    {
        double[] weights = new double[Paths.Rows];
        foreach ((Episode[] cluster, double weight) in Sample.Clusters.Zip(Sample.Weights))
        {
            foreach (Episode episode in cluster)
                weights.AsSpan(Paths.Starts[episode.Path]..Paths.Starts[episode.Path + 1]).Fill(weight);
        }

        DesignColumn Standardise(Covariate covariate) =>
            DenseDesign.Standardise(covariate.Name, covariate.Values.ToArray(), weights);
        return [.. Paths.Covariates.Select(Standardise)];
    }

    /// <summary>The positions of some covariates, where a factor's name stands for all of its indicators.</summary>
    private int[] Find(IReadOnlyList<string> names, string purpose)
    {
        List<string> known = [.. Paths.Covariates.Select(covariate => covariate.Name)];
        IEnumerable<string> Columns(string name) =>
            Factors.FirstOrDefault(factor => factor.Name == name)?.IndicatorNames ?? [name];
        string[] wanted = [.. names.SelectMany(Columns).Distinct()];
        if (wanted.Except(known).FirstOrDefault() is { } unknown)
        {
            throw new InputException(
                $"'{unknown}' cannot have {purpose}: it is not a covariate. "
                    + "Add it to the covariates, or correct its name."
            );
        }

        return Array.ConvertAll(wanted, known.IndexOf);
    }
}
