namespace GpuSurv.IO;

/// <summary>What to do with a row whose covariate is missing.</summary>
public enum MissingPolicy
{
    /// <summary>Leave the row out, with a warning. If most rows would go, stop.</summary>
    Drop,

    /// <summary>Put the column's mean in its place; for a factor, the share of each level.</summary>
    Mean,

    /// <summary>Stop with an error that names the row.</summary>
    Refuse,
}

/// <summary>
/// Which columns of a file mean what. A column's name matches in any letter case, unless another is spelled just so.
/// </summary>
public sealed partial record ReadOptions
{
    /// <summary>The column of the intervals' left ends. By default, <c>left</c>.</summary>
    public string? Left { get; init; }

    /// <summary>The column of the intervals' right ends. By default, <c>right</c>.</summary>
    public string? Right { get; init; }

    /// <summary>
    /// The column of the subjects' identifiers. By default, <c>id</c>, or <c>IID</c> under PLINK's header.
    /// </summary>
    public string? Id { get; init; }

    /// <summary>
    /// The column of visit times or, with <see cref="Event"/>, of event and censoring times. By default, <c>time</c>.
    /// </summary>
    public string? Time { get; init; }

    /// <summary>
    /// The column of the state (0, 1 or 2) at each visit. By default, <c>state</c>. With no id, each row is a subject.
    /// </summary>
    public string? State { get; init; }

    /// <summary>The column that counts new events since the previous visit. By default, <c>count</c>.</summary>
    public string? Count { get; init; }

    /// <summary>
    /// Names or globs of the covariates. Null takes every column with no other role, and an empty list takes none.
    /// </summary>
    public IReadOnlyList<string>? Covariates { get; init; }

    /// <summary>Names or globs of columns that are not covariates.</summary>
    public IReadOnlyList<string> Exclude { get; init; } = [];

    /// <summary>Names or globs of columns that are factors, even if they hold numbers.</summary>
    public IReadOnlyList<string> Categorical { get; init; } = [];

    /// <summary>The column of frequency weights.</summary>
    public string? Weights { get; init; }

    /// <summary>The column of left truncation times; a missing value means none.</summary>
    public string? TruncateLeft { get; init; }

    /// <summary>The column of right truncation times; a missing value means none.</summary>
    public string? TruncateRight { get; init; }

    /// <summary>The column of cross-validation folds.</summary>
    public string? FoldColumn { get; init; }

    /// <summary>
    /// The column of each subject's time zero. Dates become days since it, and numbers have it subtracted.
    /// </summary>
    public string? Origin { get; init; }

    /// <summary>A number, such as 0 or 9999, that stands for an open end of an interval.</summary>
    public double? OpenCode { get; init; }

    /// <summary>
    /// Further numbers, words or dates, such as -9, that stand for a missing value in any column but the id.
    /// </summary>
    public IReadOnlyList<string> MissingCodes { get; init; } = [];

    /// <summary>What to do with missing covariates.</summary>
    public MissingPolicy Missing { get; init; }

    /// <summary>
    /// Columns whose text is wanted for each row, such as groups or clusters. They are covariates only if named as
    /// such.
    /// </summary>
    public IReadOnlyList<string> LabelColumns { get; init; } = [];

    /// <summary>
    /// A saved model's factors, so that these columns are coded as its data were. A level that it lacks is an error.
    /// </summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>
    /// Names that <see cref="Covariates"/> may list although this file lacks them, because a history file supplies
    /// them.
    /// </summary>
    internal IReadOnlyList<string> DeferredCovariates { get; init; } = [];

    /// <summary>
    /// A column, such as the event type, within each of whose values a subject has a separate series of visits.
    /// </summary>
    internal string? SeriesColumn { get; init; }

    /// <summary>Reads a table, and empties the cells that hold a code for a missing value.</summary>
    /// <param name="path">The table.</param>
    /// <param name="expected">Names to expect in its header; null for those of an outcome.</param>
    /// <param name="ct">Stops the reading.</param>
    internal Table ReadTable(string path, IEnumerable<string>? expected, CancellationToken ct)
    {
        var table = Table.Read(path, ForTable(expected), ct);
        IO.MissingCodes.Apply(table, this, ct);
        return table;
    }

    /// <summary>
    /// How to read a table for these options: the names to expect in its header, and the columns whose spelling
    /// matters.
    /// </summary>
    internal TableOptions ForTable(IEnumerable<string>? expected = null)
    {
        var texts = new[] { Id ?? "id", SubjectIds.FamilyName, SubjectIds.MemberName, SeriesColumn }
            .OfType<string>()
            .Concat(LabelColumns)
            .Concat(Factors.Select(factor => factor.Name))
            .ToHashSet(StringComparer.OrdinalIgnoreCase);
        string[] outcomes =
        [
            Left ?? "left",
            Right ?? "right",
            Time ?? "time",
            State ?? "state",
            Count ?? "count",
            Event ?? Status ?? "state",
        ];
        return new TableOptions
        {
            ExpectedNames = [Id ?? "id", SubjectIds.MemberName, .. expected ?? outcomes],
            KeepText = name => texts.Contains(name) || Categorical.Any(pattern => NamePattern.Covers(pattern, name)),
        };
    }
}
