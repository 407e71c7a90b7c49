using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>The checked data of a mixed or panel model.</summary>
internal sealed record EffectData
{
    public required EffectKind Kind { get; init; }

    /// <summary>
    /// What has random effects of its own, in the order of their labels: clusters, or a panel's subjects.
    /// </summary>
    public required ClusterSample Sample { get; init; }

    /// <summary>For each of those.</summary>
    public required string[] Labels { get; init; }

    /// <summary>With a row for each of those. Its units are what replicates draw and a sandwich sums over.</summary>
    public required Population Population { get; init; }

    /// <summary>The covariates of the episodes, and of nothing else.</summary>
    public required CovariatePaths Paths { get; init; }

    /// <summary>The factors among the covariates.</summary>
    public required IReadOnlyList<Factor> Factors { get; init; }

    public required string[] Types { get; init; }

    /// <summary>The number of people, whatever their sampling weights.</summary>
    public required double Subjects { get; init; }

    /// <summary>Their names and counts; empty if there are no strata.</summary>
    public required Stratum[] Strata { get; init; }

    /// <summary>As <see cref="FitResult.Offset"/>. The episodes hold its values.</summary>
    public required Coefficient? Offset { get; init; }

    /// <summary>The number of events, whatever their sampling weights.</summary>
    public double Events => Total(episode => episode.Count, Population.Frequencies);

    /// <summary>A cohort's offset, with its weighted mean over some rows; null if there is none.</summary>
    public static Coefficient? OffsetTerm(Cohort cohort, int[] rows, double[] weights)
    {
        if (cohort.OffsetsOf(rows) is not { } values)
            return null;
        return Coefficient.OfOffset(cohort.Offset!.Name, Cholesky.Dot(values, weights, rows.Length) / weights.Sum());
    }

    /// <summary>The weighted sum of some quantity over the episodes.</summary>
    public double Total(Func<Episode, double> quantity) => Total(quantity, Sample.Weights);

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
        int[] slopes = Find(random, "a random slope");
        DesignColumn[] columns = StandardisedColumns(slopes);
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

    private double Total(Func<Episode, double> quantity, double[] weights) =>
        Sample.Clusters.Select((cluster, c) => weights[c] * cluster.Sum(quantity)).Sum();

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

    /// <summary>
    /// Each row of a path counts with its cluster's weight. A covariate that is constant within every stratum is taken
    /// for a constant, unless its random slope needs its values.
    /// </summary>
    private DesignColumn[] StandardisedColumns(int[] slopes)
    {
        double[] weights = new double[Paths.Rows];
        int[] strata = new int[Paths.Rows];
        foreach ((Episode[] cluster, double weight) in Sample.Clusters.Zip(Sample.Weights))
        {
            foreach (Episode episode in cluster)
            {
                Range rows = Paths.Starts[episode.Path]..Paths.Starts[episode.Path + 1];
                weights.AsSpan(rows).Fill(weight);
                strata.AsSpan(rows).Fill(episode.Stratum);
            }
        }

        DesignStrata? within = Sample.Strata > 1 ? new(strata, weights) : null;
        DesignColumn Standardise(Covariate covariate, int j)
        {
            double[] values = [.. covariate.Values];
            DesignColumn column = DenseDesign.Standardise(covariate.Name, values, weights);
            if (within is null || column.IsConstant || !within.IsConstantWithin(values))
                return column;
            return column with { IsConstant = !slopes.Contains(j), VariesBetweenStrata = true };
        }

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
