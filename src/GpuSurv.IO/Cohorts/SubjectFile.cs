namespace GpuSurv.IO;

/// <summary>New subjects to predict for: covariates, with no outcome.</summary>
public sealed class SubjectFile
{
    private SubjectFile(IReadOnlyList<string> ids, IReadOnlyList<Covariate> covariates, ReadSummary summary)
    {
        Ids = ids;
        Covariates = covariates;
        Summary = summary;
    }

    /// <summary>Each row's id; without an id column, its row name or its position counted from 1.</summary>
    public IReadOnlyList<string> Ids { get; }

    /// <summary>The covariates in the order asked for. A missing value is NaN, so that every row is kept.</summary>
    public IReadOnlyList<Covariate> Covariates { get; }

    /// <summary>
    /// The covariates that came from <see cref="ReadOptions.History"/>, and so are not among <see cref="Covariates"/>;
    /// null if no history was named.
    /// </summary>
    public CovariateHistory? History { get; private init; }

    /// <summary>
    /// Each row's stratum, for <see cref="PredictOptions.Strata"/>; null unless <see cref="ReadOptions.Strata"/> names
    /// columns.
    /// </summary>
    public IReadOnlyList<string?>? Strata { get; private init; }

    /// <summary>What was read.</summary>
    public ReadSummary Summary { get; }

    /// <summary>Reads a model's covariates from a table, by column name. Other columns are ignored.</summary>
    /// <param name="path">The table, in any format that <see cref="CohortFile.Read"/> takes.</param>
    /// <param name="covariateNames">The model's covariates, a factor's as <c>name=level</c>, and its offset.</param>
    /// <param name="factors">The model's factors.</param>
    /// <param name="options">Only the id, the codes for missing values, the strata and the further files apply.</param>
    /// <param name="ct">Stops the reading.</param>
    /// <exception cref="InputException">
    /// A column is absent, or holds a level that the model lacks or a word in place of a number.
    /// </exception>
    public static SubjectFile Read(
        string path,
        IReadOnlyList<string> covariateNames,
        IReadOnlyList<Factor> factors,
        ReadOptions? options = null,
        CancellationToken ct = default
    )
    {
        ArgumentNullException.ThrowIfNull(path);
        ArgumentNullException.ThrowIfNull(covariateNames);
        ArgumentNullException.ThrowIfNull(factors);
        options ??= new();
        options = new()
        {
            Id = options.Id,
            MissingCodes = options.MissingCodes,
            History = options.History,
            CovariateFile = options.CovariateFile,
            Genotypes = options.Genotypes,
            Keep = options.Keep,
            Remove = options.Remove,
            Strata = options.Strata,
            Factors = factors,
        };
        return ReadAs(path, covariateNames, options, ct);
    }

    /// <summary>Takes the factors from the options, and reads a history with all of them, such as its origin.</summary>
    internal static SubjectFile ReadAs(
        string path,
        IReadOnlyList<string> covariateNames,
        ReadOptions options,
        CancellationToken ct
    )
    {
        IEnumerable<string> factorNames = options.Factors.Select(factor => factor.Name);
        Table table = options.ReadTable(path, [.. covariateNames, .. factorNames, .. options.Strata], ct);
        SubjectIds? ids = SubjectIds.Find(table, options.Id);
        (CovariateHistory? history, ReadSummary? ofHistory) = ReadHistory(covariateNames, ids, options, ct);
        IEnumerable<string> changing = history?.Covariates.Select(covariate => covariate.Name) ?? [];
        IReadOnlyList<string> steady = history is null ? covariateNames : [.. covariateNames.Except(changing)];
        Covariate[] covariates = ReadCovariates(table, steady, options.Factors, ct);
        ReadSummary summary = Check(table, covariates).Summary(path, fromVisits: false, options.Factors);
        return new(SubjectIds.OrRowNames(table, ids), covariates, summary.With(ofHistory))
        {
            History = history,
            Strata = options.Strata.Count == 0 ? null : StratumNames.Of(table, options.Strata),
        };
    }

    private static (CovariateHistory?, ReadSummary?) ReadHistory(
        IReadOnlyList<string> covariateNames,
        SubjectIds? ids,
        ReadOptions options,
        CancellationToken ct
    )
    {
        if (options.History is null)
            return (null, null);
        string ColumnOf(string name) =>
            options.Factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(name))?.Name ?? name;
        options = options with { Covariates = [.. covariateNames.Select(ColumnOf).Distinct()] };
        (CovariateHistory history, ReadSummary summary) = new HistoryTable(options.History, options, ct).Read(ids, ct);

        // The subjects' own summary lists all the model's factors.
        return (history, summary with { Factors = [] });
    }

    private static Covariate[] ReadCovariates(
        Table table,
        IReadOnlyList<string> names,
        IReadOnlyList<Factor> factors,
        CancellationToken ct
    )
    {
        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        var wanted = names.ToHashSet(StringComparer.Ordinal);
        IEnumerable<Covariate> IndicatorsOf(Factor factor) =>
            FactorCoding.Indicators(table, table.Require(factor.Name, "the model's factor"), rows, factor);
        IEnumerable<Factor> used = factors.Where(factor => factor.IndicatorNames.Any(wanted.Contains));
        var indicators = used.SelectMany(IndicatorsOf).ToLookup(covariate => covariate.Name);
        Covariate ReadOne(string name)
        {
            ct.ThrowIfCancellationRequested();
            if (indicators[name].FirstOrDefault() is { } indicator)
                return indicator;
            return new(name, CovariateCoding.Numeric(table, table.Require(name, "the model's covariate"), null));
        }

        return [.. names.Select(ReadOne)];
    }

    private static ReadLog Check(Table table, Covariate[] covariates)
    {
        var log = new ReadLog(table);
        log.Uses(covariates.SelectMany(covariate => table.Names.Exact(covariate.Name)).Select(at => table.Columns[at]));
        CodeCheck.OfCovariates(covariates, log);
        bool IsIncomplete(int row) => covariates.Any(covariate => double.IsNaN(covariate.Values[row]));
        int incomplete = Enumerable.Range(0, table.RowCount).Count(IsIncomplete);
        if (incomplete > 0)
            log.Warn($"a covariate is missing in {Wording.Count(incomplete, "row")}.");
        return log;
    }
}
