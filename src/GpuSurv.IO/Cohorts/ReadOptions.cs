using GpuSurv.Analyses.Accuracy;

namespace GpuSurv.IO;

/// <summary>
/// Which columns of a file mean what. A column's name matches in any letter case, unless another is spelled just so.
/// </summary>
public sealed record ReadOptions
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
    /// The column that says whether the event was seen: 0/1, 1/2, FALSE/TRUE or no/yes. With <see cref="Time"/>, a time
    /// is exact or right-censored. Beside left and right ends, a row with no event is censored at its left end.
    /// </summary>
    public string? Event { get; init; }

    /// <summary>
    /// The column of R's codes for an interval: 0 or <c>right</c> for censoring at <see cref="Left"/>, 1, <c>exact</c>
    /// or <c>none</c> for an event at it, 2 or <c>left</c> for one before it, and 3 or <c>interval</c> for one between
    /// it and <see cref="Right"/>.
    /// </summary>
    public string? Status { get; init; }

    /// <summary>
    /// The state, or the value of <see cref="Event"/>, that counts as the event. Lower ones are free of it, and higher
    /// ones imply it.
    /// </summary>
    public int? EventState { get; init; }

    /// <summary>
    /// States, such as death, that end follow-up. A subject with no event before one is censored at the visit before
    /// it.
    /// </summary>
    public IReadOnlyList<int> CensorStates { get; init; } = [];

    /// <summary>Whether counts are running totals, and not the new events since the previous visit.</summary>
    public bool Cumulative { get; init; }

    /// <summary>A date, such as 9999-12-31, that stands for an open end of an interval.</summary>
    public DateOnly? OpenDate { get; init; }

    /// <summary>
    /// The width to which times were rounded down, such as 1 for dates. An exact time t then stands for (t, t + width].
    /// </summary>
    public double? Resolution { get; init; }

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

    /// <summary>The column of sampling weights, for <see cref="Cohort.SamplingWeights"/>.</summary>
    public string? SamplingWeights { get; init; }

    /// <summary>The columns of <see cref="Cohort.Strata"/>. Each combination of their values is a stratum.</summary>
    public IReadOnlyList<string> Strata { get; init; } = [];

    /// <summary>The column of <see cref="Cohort.Offset"/>.</summary>
    public string? Offset { get; init; }

    /// <summary>The column of clusters, for <see cref="Cohort.Clusters"/>.</summary>
    public string? Cluster { get; init; }

    /// <summary>
    /// The column of event types, for <see cref="Cohort.EventTypes"/>. In a file of visits, a subject has a series for
    /// each.
    /// </summary>
    public string? EventType { get; init; }

    /// <summary>
    /// The path of a table of covariates that change, for <see cref="Cohort.History"/>. <see cref="Covariates"/>
    /// chooses among the columns of both files.
    /// </summary>
    public string? History { get; init; }

    /// <summary>
    /// The path of a table with a row a subject, whose columns are joined to this one's by id. Subjects whom it lacks
    /// are left out.
    /// </summary>
    public string? CovariateFile { get; init; }

    /// <summary>The path of a list of the only subjects to read. A line has an id, or PLINK's FID and IID.</summary>
    public string? Keep { get; init; }

    /// <summary>The path of such a list of subjects to leave out.</summary>
    public string? Remove { get; init; }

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
    /// Reads the cohort for an assessment of accuracy: subjects who were never seen again are kept, and a visits file
    /// fills <see cref="Cohort.FollowUp"/>.
    /// </summary>
    public FollowUpColumns? FollowUp { get; init; }

    /// <summary>Who asked for <see cref="Covariates"/>, to begin a message.</summary>
    internal string CovariatesSource { get; private init; } = "--covariates";

    /// <summary>
    /// Names that <see cref="Covariates"/> may list although this file lacks them, because a history file supplies
    /// them.
    /// </summary>
    internal IReadOnlyList<string> DeferredCovariates { get; init; } = [];

    /// <summary>The columns of all the table's outcomes, if it has several.</summary>
    internal IReadOnlyList<string> OutcomeColumns { get; init; } = [];

    /// <summary>
    /// A column, such as the event type, within each of whose values a subject has a separate series of visits.
    /// </summary>
    internal string? SeriesColumn { get; init; }

    /// <summary>Adds models' markers to the table; null for none.</summary>
    internal GenotypeColumns? Genotypes { get; init; }

    /// <summary>Whether the options say how states are numbered.</summary>
    internal bool CodesStates => EventState is not null || CensorStates.Count > 0;

    /// <summary>
    /// These options, set to read a validation cohort for some models: the columns that they use, coded as they were,
    /// and the follow-up.
    /// </summary>
    public ReadOptions ForModels(params IReadOnlyList<FitResult> models)
    {
        ArgumentNullException.ThrowIfNull(models);
        string[] used = [.. models.SelectMany(Forecast.Used).Distinct()];
        Factor[] factors =
        [
            .. models.SelectMany(model => model.Factors).Where(factor => factor.IndicatorNames.Any(used.Contains)),
        ];
        foreach (IGrouping<string, Factor> same in factors.GroupBy(factor => factor.Name))
        {
            if (same.Any(factor => !factor.Levels.SequenceEqual(same.First().Levels)))
            {
                throw new InputException(
                    $"The models give '{same.Key}' different levels. Fit them to data with the same levels."
                );
            }
        }

        return this with
        {
            Covariates = used,
            Strata = Strata.Count > 0 ? Strata : AccuracyChecks.CommonStrataColumns(models),
            CovariatesSource = "The model's covariate",
            Factors = [.. factors.DistinctBy(factor => factor.Name)],
            FollowUp = FollowUp ?? new(),
        };
    }

    /// <summary>
    /// These options, set to give each subject the markers of some models from <see cref="Survival.SelectMarkers"/>, as
    /// if they were columns. They are found by id or position and by their alleles; the summary's warnings name any
    /// that were turned round or rest on an assumption. A missing call takes the fit's mean.
    /// </summary>
    public ReadOptions WithMarkers(MarkerSet markers, params IReadOnlyList<FitResult> models)
    {
        ArgumentNullException.ThrowIfNull(markers);
        ArgumentNullException.ThrowIfNull(models);
        return this with { Genotypes = new(models, _ => markers) };
    }

    /// <summary>Empties the cells of time columns that hold <see cref="OpenDate"/>.</summary>
    internal void BlankOpenDates(params IEnumerable<Column?> columns)
    {
        if (OpenDate is not { } date)
            return;
        var code = new MissingCodes([Dates.Spell(date.ToDateTime(TimeOnly.MinValue))]);
        foreach (Column column in columns.OfType<Column>())
            code.Blank(column);
    }

    /// <summary>As <see cref="ReadOwnTable"/>, for the wanted subjects and with the joined files' columns.</summary>
    internal Table ReadTable(string path, IEnumerable<string>? expected, CancellationToken ct) =>
        TableJoin.Apply(ReadOwnTable(path, expected, ct), this, ct);

    /// <summary>Reads a table, and empties the cells that hold a code for a missing value.</summary>
    /// <param name="path">The table.</param>
    /// <param name="expected">Names to expect in its header; null for those of an outcome.</param>
    /// <param name="ct">Stops the reading.</param>
    internal Table ReadOwnTable(string path, IEnumerable<string>? expected, CancellationToken ct)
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
        var texts = new[] { Id ?? "id", SubjectIds.FamilyName, SubjectIds.MemberName, SeriesColumn, Cluster }
            .OfType<string>()
            .Concat(LabelColumns)
            .Concat(Strata)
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
