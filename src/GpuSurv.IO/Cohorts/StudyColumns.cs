namespace GpuSurv.IO;

/// <summary>
/// The columns that say how a table's subjects were sampled and grouped, and its offset. Every reader of data to fit
/// takes them from here.
/// </summary>
internal sealed class StudyColumns
{
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly ReadLog log;
    private readonly Column? samplingWeights;

    private readonly Column[] strata;

    public StudyColumns(Table table, ReadOptions options, ReadLog log)
    {
        this.table = table;
        this.options = options;
        this.log = log;
        Weights = Optional(options.Weights, "--weights");
        Folds = Optional(options.FoldColumn, "--fold-column");
        Offset = Optional(options.Offset, "--offset");
        samplingWeights = Optional(options.SamplingWeights, "--sampling-weights");
        Cluster = Optional(options.Cluster, "--cluster");
        strata = [.. options.Strata.Select(name => table.Require(name, "--strata")).Distinct()];
        if (samplingWeights is not null && samplingWeights == Weights)
        {
            throw new InputException(
                $"--weights and --sampling-weights both name {Wording.Quote(Weights.Name)}, "
                    + "which would count it twice. "
                    + "Keep --weights for numbers of like subjects, or --sampling-weights for inverse probabilities."
            );
        }
    }

    public Column? Weights { get; }

    public Column? Folds { get; }

    public Column? Cluster { get; }

    public Column? Offset { get; }

    /// <summary>Whether the rows have weights of either kind.</summary>
    public bool IsWeighted => (Weights ?? samplingWeights) is not null;

    /// <summary>The columns that a subject must have, to stay, and that no mean can fill.</summary>
    public IEnumerable<Column> Labels => [.. Given(Cluster, samplingWeights), .. strata];

    /// <summary>The <see cref="Labels"/>, and the offset unless a mean is to fill it.</summary>
    public IEnumerable<Column> Needed => options.Missing == MissingPolicy.Mean ? Labels : Labels.Concat(Given(Offset));

    /// <summary>The columns whose change between visits is only warned of: the first visit's value holds.</summary>
    public IEnumerable<Column> OfFirstVisit => Given(Weights, Folds);

    /// <summary>A fit that is given a part of its outcome in advance would look good, and mean nothing.</summary>
    public void RefuseOutcomes(IReadOnlyList<Column?> outcomes)
    {
        if (Given(Offset).Concat(strata).FirstOrDefault(outcomes.Contains) is not { } column)
            return;
        string flag = column == Offset ? "--offset" : "--strata";
        throw new InputException(
            $"{flag} names {Wording.Quote(column.Name)}, which is part of the outcome in {table.Name}. "
                + "Name another column."
        );
    }

    /// <summary>
    /// Refuses a cluster, stratum, sampling weight or offset that differs between a subject's visits.
    /// </summary>
    /// <param name="subjects">The table's rows of each subject.</param>
    /// <param name="exempt">One of these columns that may differ.</param>
    public void RequireConstant(IEnumerable<IEnumerable<int>> subjects, Column? exempt = null)
    {
        foreach (Column column in Labels.Concat(Given(Offset)).Where(column => column != exempt))
        {
            foreach (IEnumerable<int> rows in subjects)
                RequireConstant(column, [.. rows.Where(row => !column.IsMissing(row))]);
        }
    }

    /// <summary>The values at rows that have every <see cref="Needed"/> column.</summary>
    public StudyValues Read(int[] rows, CovariateCoding coding)
    {
        StudyValues values = ReadSampling(rows);
        if (Offset is null)
            return values;
        var offset = new CodedCovariates([ReadOffset(Offset, rows)], []);
        return values with { Offset = coding.FillMeans(offset, values.Shares).Covariates[0] };
    }

    /// <summary>
    /// For a model that takes each visit's own covariates. A missing offset stays NaN, for it to refuse.
    /// </summary>
    /// <param name="rows">The table's row of each visit.</param>
    /// <param name="firstRows">For each visit, the row of its subject's first.</param>
    public StudyValues ReadVisits(int[] rows, int[] firstRows) =>
        ReadSampling(firstRows) with
        {
            // These are handed on as they stand, so that the model can refuse a subject whose visits differ in them.
            Weights = ReadWeights(rows),
            Folds = ReadFolds(rows),
            Offset = Offset is null ? null : ReadOffset(Offset, rows),
        };

    private static IEnumerable<Column> Given(params Column?[] columns) => columns.OfType<Column>();

    private Column? Optional(string? name, string flag) => name is null ? null : table.Require(name, flag);

    private StudyValues ReadSampling(int[] rows)
    {
        log.Uses([Weights, Folds, Offset, .. Labels]);
        return new()
        {
            Weights = ReadWeights(rows),
            Folds = ReadFolds(rows),
            SamplingWeights = samplingWeights is null ? null : ReadSamplingWeights(samplingWeights, rows),
            Clusters = Cluster is null ? null : Array.ConvertAll(rows, Cluster.Text),
            Strata = strata.Length == 0 ? null : Array.ConvertAll(rows, row => StratumNames.Of(strata, row)),
            StrataColumns = strata.Length == 0 ? null : Array.ConvertAll(strata, column => column.Name),
        };
    }

    private double[]? ReadWeights(int[] rows)
    {
        if (Weights is null)
            return null;
        double[] weights = CovariateCoding.Numeric(table, Weights, rows);
        RequireFilled(Weights, rows);
        return weights;
    }

    private double[] ReadSamplingWeights(Column column, int[] rows)
    {
        table.Numbers(column, "A sampling weight is a number, 0 or more.");
        double[] weights = CovariateCoding.Numeric(table, column, rows);
        int negative = Array.FindIndex(weights, weight => weight < 0);
        if (negative >= 0)
        {
            throw table.Error(
                rows[negative],
                column,
                $"a sampling weight cannot be negative. {Advice.MissingCode(weights[negative])}"
            );
        }
        return weights;
    }

    private Covariate ReadOffset(Column column, int[] rows)
    {
        table.Numbers(column, "An offset is a number, on the scale of the linear predictor.");
        var offset = new Covariate(column.Name, CovariateCoding.Numeric(table, column, rows));
        CodeCheck.OfCovariates([offset], log);
        return offset;
    }

    /// <summary>Whole numbers stand for themselves; other labels are numbered from 1 in sorted order.</summary>
    private int[]? ReadFolds(int[] rows)
    {
        if (Folds is null)
            return null;
        RequireFilled(Folds, rows);
        double[] cells = Folds.Cells.At(rows);
        if (Array.TrueForAll(cells, cell => double.IsInteger(cell) && Math.Abs(cell) <= int.MaxValue))
            return Array.ConvertAll(cells, cell => (int)cell);
        string[] names = [.. rows.Select(Folds.Text).Distinct().Order(StringComparer.Ordinal)];
        return Array.ConvertAll(rows, row => 1 + Array.BinarySearch(names, Folds.Text(row), StringComparer.Ordinal));
    }

    private void RequireFilled(Column column, int[] rows) =>
        table.RequireFilled(column, rows, "the value is missing. Fill it in, or remove the row.");

    private string RoleOf(Column column)
    {
        if (column == Offset)
            return "offset";
        if (column == samplingWeights)
            return "sampling weight";
        return column == Cluster ? "cluster" : "stratum";
    }

    private void RequireConstant(Column column, int[] rows)
    {
        // Labels are compared as text, so that 01 is not 1, and numbers by value, however they are written.
        bool isLabel = column == Cluster || strata.Contains(column);
        bool Differs(int row) =>
            isLabel ? column.Text(row) != column.Text(rows[0]) : column.Key(row) != column.Key(rows[0]);
        int differing = Array.FindIndex(rows, Differs);
        if (differing < 0)
            return;
        throw table.Error(
            rows[differing],
            column,
            $"{Wording.Quote(column.Text(rows[differing]))} differs from {Wording.Quote(column.Text(rows[0]))} in row "
                + $"{table.Line(rows[0])}, a visit of the same subject. "
                + $"A subject has one {RoleOf(column)}: correct one of them."
        );
    }
}
