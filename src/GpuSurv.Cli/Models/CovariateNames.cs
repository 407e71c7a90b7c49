using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The covariates that flags can name: those of a table and of its history.</summary>
internal sealed class CovariateNames
{
    private readonly HashSet<string> covariates;
    private readonly HashSet<string> levels;
    private readonly string[] columns;

    public CovariateNames(
        IEnumerable<Covariate> covariates,
        IEnumerable<Factor> factors,
        CovariateHistory? history = null
    )
    {
        string[] names = [.. covariates.Concat(history?.Covariates ?? []).Select(covariate => covariate.Name)];
        Factor[] allFactors = [.. factors, .. history?.Factors ?? []];
        this.covariates = [.. names];
        levels = [.. allFactors.SelectMany(factor => factor.IndicatorNames)];
        columns = [.. names.Where(name => !levels.Contains(name)), .. allFactors.Select(factor => factor.Name)];
    }

    public static CovariateNames Of(Cohort cohort) => new(cohort.Covariates, cohort.Factors, cohort.History);

    public static CovariateNames Of(CountData counts) => new(counts.Covariates, counts.Factors, counts.History);

    public static CovariateNames Of(PooledData visits) => new(visits.Covariates, visits.Factors);

    public bool Contains(string name) => covariates.Contains(name);

    /// <summary>What a flag's list matches; null if the flag is absent.</summary>
    public string[]? Named(Arguments arguments, Flag flag) =>
        arguments.List(flag) is { } patterns ? Expand(flag, patterns) : null;

    /// <summary>
    /// A pattern names columns, so a factor comes whole. One level can still be named in full, as arm=B.
    /// </summary>
    public string[] Expand(Flag flag, IReadOnlyList<string> patterns)
    {
        if (patterns.Count == 0)
            return [];
        var ofColumns = patterns.Where(pattern => !levels.Contains(pattern));
        var matched = NamePattern.Select(ofColumns, columns, flag.Name, "covariate");
        return [.. matched.Select(position => columns[position]), .. patterns.Where(levels.Contains).Distinct()];
    }
}
