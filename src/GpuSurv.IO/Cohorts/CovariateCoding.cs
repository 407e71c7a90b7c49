using System.Runtime.CompilerServices;

namespace GpuSurv.IO;

/// <summary>Covariates for some rows of a table, and the factors that some of them encode.</summary>
internal sealed record CodedCovariates(IReadOnlyList<Covariate> Covariates, IReadOnlyList<Factor> Factors);

/// <summary>
/// Turns columns into covariates. A caller picks rows with <see cref="Complete"/>, codes them with <see cref="Code"/>,
/// and applies <see cref="MissingPolicy.Mean"/> with <see cref="FillMeans"/>. One that wants NaN kept calls
/// <see cref="Code"/> alone.
/// </summary>
internal sealed class CovariateCoding
{
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly ReadLog log;
    private readonly CancellationToken ct;
    private readonly HashSet<Column> declared;

    public CovariateCoding(
        Table table,
        IReadOnlyList<Column> columns,
        ReadOptions options,
        ReadLog log,
        CancellationToken ct
    )
    {
        this.table = table;
        Columns = columns;
        this.options = options;
        this.log = log;
        this.ct = ct;
        declared =
        [
            .. options.Categorical.SelectMany(pattern =>
                CovariateChoice.Match(table, options, pattern, "--categorical")
            ),
        ];
    }

    public IReadOnlyList<Column> Columns { get; }

    /// <summary>
    /// Applies the missing-value policy, and returns the positions among <paramref name="rows"/> that stay.
    /// </summary>
    /// <param name="rows">Rows of the table.</param>
    /// <param name="labels">Further columns that a row needs, and that no mean can fill.</param>
    /// <param name="members">
    /// The rows of the table that go with a position, such as a subject's visits. By default, its row alone.
    /// </param>
    public int[] Complete(int[] rows, IEnumerable<Column> labels, Func<int, IEnumerable<int>>? members = null)
    {
        IEnumerable<Column> unfilled = options.Missing == MissingPolicy.Mean ? [] : Columns;
        return Having(unfilled.Union(labels), rows, members);
    }

    /// <summary>As <see cref="Complete"/>, for just these columns.</summary>
    public int[] Having(IEnumerable<Column> columns, int[] rows, Func<int, IEnumerable<int>>? members)
    {
        var incomplete = new bool[rows.Length];
        var counts = new List<(Column Column, int Count)>();
        foreach (Column column in columns)
        {
            ct.ThrowIfCancellationRequested();
            int count = MarkMissing(column, rows, incomplete);
            if (count > 0)
                counts.Add((column, count));
        }
        var positions = Enumerable.Range(0, rows.Length);
        if (counts.Count == 0)
            return [.. positions];

        int[] lost = [.. positions.Where(i => incomplete[i])];
        counts = [.. counts.OrderByDescending(entry => entry.Count)];
        string byColumn = Wording.List(counts.Select(entry => $"{entry.Column.Name}: {entry.Count:N0}"));
        if (2 * lost.Length > rows.Length)
        {
            string all = Wording.Count(rows.Length, members is null ? "row" : "subject");
            string remedy = Columns.Contains(counts[0].Column)
                ? "Leave those columns out with --exclude, or fill them with --missing mean."
                : "Fill them in, or remove the rows that do not belong to the sample.";
            throw new InputException(
                $"{table.Name}: {lost.Length:N0} of {all} have a missing value ({byColumn}), "
                    + $"so most would be left out. {remedy}"
            );
        }
        log.Drop([.. lost.SelectMany(members ?? (i => [rows[i]]))], $"a missing value ({byColumn})");
        return [.. positions.Where(i => !incomplete[i])];
    }

    /// <summary>
    /// The covariates at those rows, with NaN where a value is missing. A factor's levels are those that the rows hold.
    /// </summary>
    public CodedCovariates Code(int[] rows)
    {
        List<Covariate> covariates = [];
        List<Covariate> numeric = [];
        var factors = new List<Factor>();
        var saved = options.Factors.ToLookup(factor => table.Find(factor.Name));
        bool everyRow = rows.SequenceEqual(Enumerable.Range(0, table.RowCount));
        long mostCovariates = new TableLimits().Cells / Math.Max(rows.Length, 1);
        foreach (var column in Columns)
        {
            ct.ThrowIfCancellationRequested();
            var factor = saved[column].FirstOrDefault();
            if (factor is null && !declared.Contains(column) && (!column.HasWords || table.IsLogical(column)))
            {
                numeric.Add(new Covariate(column.Name, Numeric(table, column, everyRow ? null : rows)));
                covariates.Add(numeric[^1]);
                continue;
            }
            factor ??= FactorCoding.Discover(table, column, rows, declared.Contains(column), log);
            factors.Add(factor);
            if (covariates.Count + factor.Levels.Count > mostCovariates)
            {
                throw new InputException(
                    $"{table.Name}: the levels of {Wording.Quote(column.Name)} make too "
                        + "many covariates for this machine's memory. Merge some."
                );
            }
            covariates.AddRange(FactorCoding.Indicators(table, column, rows, factor));
        }
        var names = new HashSet<string>(StringComparer.Ordinal);
        if (covariates.Find(covariate => !names.Add(covariate.Name)) is { } twice)
        {
            throw new InputException(
                $"{table.Name}: {Wording.Quote(twice.Name)} names both a column and a factor's level. "
                    + "Rename the column."
            );
        }
        log.Uses(Columns);
        CodeCheck.OfCovariates(numeric, log);
        return new CodedCovariates(covariates, factors);
    }

    /// <summary>
    /// Under <see cref="MissingPolicy.Mean"/>, puts each covariate's weighted mean in place of its NaNs.
    /// </summary>
    public CodedCovariates FillMeans(CodedCovariates coded, IReadOnlyList<double>? weights)
    {
        if (options.Missing != MissingPolicy.Mean)
            return coded;
        List<string> counts = [];
        List<Covariate> filled = [];
        foreach (Covariate covariate in coded.Covariates)
        {
            ct.ThrowIfCancellationRequested();
            int missing = covariate.Values.Count(double.IsNaN);
            filled.Add(missing == 0 ? covariate : WithMean(covariate, weights));
            if (missing > 0)
                counts.Add($"{covariate.Name}: {missing:N0}");
        }
        if (counts.Count > 0)
            log.Warn($"missing values were replaced by the column's mean ({Wording.List(counts)}).");
        return coded with { Covariates = filled };
    }

    /// <summary>
    /// A numeric column's values at some rows (null for all), with NaN where missing. A word or an infinity is an
    /// error.
    /// </summary>
    public static double[] Numeric(Table table, Column column, int[]? rows)
    {
        double[] all = table.Numbers(column);
        double[] values = all;
        if (rows is not null)
        {
            values = GC.AllocateUninitializedArray<double>(rows.Length);
            for (int i = 0; i < rows.Length; i++)
                values[i] = all[rows[i]];
        }
        int at = AllFinite(values) ? -1 : Array.FindIndex(values, double.IsInfinity);
        if (at >= 0)
        {
            throw table.Error(
                rows?[at] ?? at,
                column,
                "the value is infinite. Correct it, or write NA if it is missing."
            );
        }
        return values;
    }

    private Covariate WithMean(Covariate covariate, IReadOnlyList<double>? weights)
    {
        // A running mean, since a sum of large values could overflow.
        double mean = 0;
        double total = 0;
        foreach ((int i, double value) in covariate.Values.Index())
        {
            double weight = weights?[i] ?? 1;
            if (double.IsNaN(value) || !(weight > 0))
                continue;
            total += weight;
            mean += (value - mean) * (weight / total);
        }
        if (total == 0)
        {
            throw new InputException(
                $"{table.Name}: {Wording.Quote(covariate.Name)} has no values to take a mean of. "
                    + "Leave it out with --exclude."
            );
        }
        double[] values = [.. covariate.Values.Select(value => double.IsNaN(value) ? mean : value)];
        return covariate with { Values = values };
    }

    /// <summary>Marks the positions whose rows lack a column, and counts them.</summary>
    private int MarkMissing(Column column, int[] rows, bool[] incomplete)
    {
        if (AllFinite(column.Cells))
            return 0;
        if (options.Missing == MissingPolicy.Refuse)
        {
            string policies = Columns.Contains(column) ? "--missing drop or --missing mean" : "--missing drop";
            table.RequireFilled(column, rows, $"the value is missing. Fill it in, or use {policies}.");
        }
        int count = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            if (!column.IsMissing(rows[i]))
                continue;
            incomplete[i] = true;
            count++;
        }
        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool AllFinite(double[] values)
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
                return false;
        }
        return true;
    }
}
