namespace GpuSurv.IO;

/// <summary>New subjects to predict for: covariates, with no outcome.</summary>
public sealed partial class SubjectFile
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

    /// <summary>What was read.</summary>
    public ReadSummary Summary { get; }

    /// <summary>Reads a model's covariates from a table, by column name. Other columns are ignored.</summary>
    /// <param name="path">The table, in any format that <see cref="CohortFile.Read"/> takes.</param>
    /// <param name="covariateNames">The model's covariates, a factor's as <c>name=level</c>.</param>
    /// <param name="factors">The model's factors.</param>
    /// <param name="options">Only the id, the codes for missing values and the history apply.</param>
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
        var table = options.ReadTable(path, covariateNames.Concat(options.Factors.Select(factor => factor.Name)), ct);
        return options.History is null
            ? FromTable(table, path, covariateNames, options, ct)
            : ReadWithHistory(table, path, covariateNames, options, ct);
    }

    private static SubjectFile FromTable(
        Table table,
        string path,
        IReadOnlyList<string> covariateNames,
        ReadOptions options,
        CancellationToken ct
    )
    {
        IReadOnlyList<Factor> factors = options.Factors;
        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        var wanted = covariateNames.ToHashSet(StringComparer.Ordinal);
        var indicators = factors
            .Where(factor => factor.IndicatorNames.Any(wanted.Contains))
            .SelectMany(factor =>
                FactorCoding.Indicators(table, table.Require(factor.Name, "the model's factor"), rows, factor)
            )
            .ToLookup(covariate => covariate.Name);
        Covariate[] covariates =
        [
            .. covariateNames.Select(name =>
            {
                ct.ThrowIfCancellationRequested();
                return indicators[name].FirstOrDefault()
                    ?? new Covariate(
                        name,
                        CovariateCoding.Numeric(table, table.Require(name, "the model's covariate"), null)
                    );
            }),
        ];

        var log = new ReadLog(table);
        log.Uses(covariateNames.SelectMany(table.Names.Exact).Select(at => table.Columns[at]));
        CodeCheck.OfCovariates(covariates, log);
        if (
            rows.Count(row => covariates.Any(covariate => double.IsNaN(covariate.Values[row])))
            is > 0
                and var incomplete
        )
        {
            log.Warn($"a covariate is missing in {Wording.Count(incomplete, "row")}.");
        }
        return new SubjectFile(
            SubjectIds.OrRowNames(table, SubjectIds.Find(table, options.Id)),
            covariates,
            log.Summary(path, fromVisits: false, factors)
        );
    }
}
