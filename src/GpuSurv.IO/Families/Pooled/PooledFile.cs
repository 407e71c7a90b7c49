namespace GpuSurv.IO;

/// <summary>A table of scheduled visits, with the covariates of every visit, for pooled logistic regression.</summary>
public sealed class PooledFile
{
    private PooledFile(PooledData data, ReadSummary summary)
    {
        Data = data;
        Summary = summary;
    }

    /// <summary>The visits.</summary>
    public PooledData Data { get; }

    /// <summary>What was read and what was left out.</summary>
    public ReadSummary Summary { get; }

    /// <summary>
    /// Reads a row a visit, in any format that <see cref="CohortFile.Read"/> takes. Missing covariates stay NaN, for
    /// growth curves to fill; <see cref="ReadOptions.Missing"/> applies to subjects for whom a covariate was never
    /// measured.
    /// </summary>
    /// <exception cref="InputException">
    /// The file cannot be read as visits with states. The message names the place and the cause.
    /// </exception>
    public static PooledFile Read(string path, ReadOptions? options = null, CancellationToken ct = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new ReadOptions();
        RefuseForeignOptions(options);
        var visits = VisitTable.Read(path, options, null, ct);
        Table table = visits.Table;
        if (visits.States is not { } states)
        {
            throw new InputException(
                $"{table.Name} has counts, but the pooled model needs the state at each visit. "
                    + "Name its column with --state."
            );
        }
        var study = new StudyColumns(table, options, visits.Log);
        CovariateCoding coding = visits.Coding();
        study.RefuseOutcomes(visits.Outcomes);
        study.RequireConstant(visits.Subjects, exempt: study.Offset);

        int[] subjects = Usable(visits, coding, study, options.Missing);
        int[] positions = [.. subjects.SelectMany(visits.VisitsOf)];
        int[] owners = [.. subjects.SelectMany(subject => visits.VisitsOf(subject).Select(_ => subject))];
        int[] rows = visits.Rows.At(positions);
        CodedCovariates coded = coding.Code(rows);
        var data = new PooledData(
            visits.Ids.At(owners),
            visits.Times.At(positions),
            states.At(positions),
            coded.Covariates
        )
        {
            Factors = coded.Factors,
            Families = visits.Id!.Families(rows),
            Place = table.Places(rows),
        };
        StudyValues values = study.ReadVisits(rows, visits.FirstRows.At(owners));
        return new(values.AddTo(data), visits.Log.Summary(path, fromVisits: true, coded.Factors));
    }

    /// <summary>
    /// Reads new subjects' covariate paths, with all states 0. A table with no time column has a row a subject.
    /// </summary>
    internal static PooledData ReadPaths(
        string path,
        IReadOnlyList<string> covariates,
        FitResult fit,
        ReadOptions options,
        CancellationToken ct
    )
    {
        options = options with { Covariates = covariates, Factors = fit.Factors };
        var table = options.ReadTable(
            path,
            [options.Time ?? "time", .. covariates, .. fit.Factors.Select(factor => factor.Name)],
            ct
        );
        Column? time =
            options.Time is null && options.Origin is null
                ? table.Find("time")
                : table.Require(options.Time ?? "time", "--time");
        var ids =
            time is null && options.Id is null
                ? SubjectIds.Find(table, null)
                : SubjectIds.Require(table, options.Id, "the subject (--id)");
        Column? id = ids?.Column ?? table.RowNames;
        int[] rows = [.. Enumerable.Range(0, table.RowCount)];
        if (id is not null)
            table.RequireFilled(id, rows, "the id is missing. Give it on every row.");
        var coding = new CovariateCoding(
            table,
            CovariateChoice.Choose(table, options, [time]),
            options,
            new ReadLog(table),
            ct
        );
        return new(
            SubjectIds.OrRowNames(table, ids),
            time is null ? new double[rows.Length] : new Clock(table, options.Origin, time).Times(time),
            new int[rows.Length],
            [.. coding.Code(rows).Covariates.Select(Respell)]
        )
        {
            Place = table.Places(rows),
            Strata =
                options.Strata.Count == 0
                    ? null
                    : [.. StratumNames.Of(table, options.Strata).Select(name => name ?? "")],
        };

        // Columns match in any letter case, and the model goes by its own spelling.
        Covariate Respell(Covariate column)
        {
            if (covariates.Contains(column.Name))
                return column;
            string? spelling = covariates.FirstOrDefault(name =>
                name.Equals(column.Name, StringComparison.OrdinalIgnoreCase)
            );
            return column with { Name = spelling ?? column.Name };
        }
    }

    private static void RefuseForeignOptions(ReadOptions options)
    {
        if (options.Missing == MissingPolicy.Mean)
        {
            throw new InputException(
                "--missing mean does not apply to the pooled model, "
                    + "which fills a value from the subject's own. Use drop or refuse."
            );
        }
        if ((options.TruncateLeft ?? options.TruncateRight) is not null)
        {
            throw new InputException(
                "The pooled model takes no truncation times. For subjects who join late, use --late-entry."
            );
        }
        if ((options.EventType ?? options.History) is not null)
        {
            throw new InputException(
                "The pooled model takes no column of event types and no history. Its visits carry the covariates."
            );
        }
    }

    /// <summary>The subjects who have their labels, and a value of the offset and of every covariate.</summary>
    private static int[] Usable(VisitTable visits, CovariateCoding coding, StudyColumns study, MissingPolicy policy)
    {
        IReadOnlyList<Column> measures = study.Offset is null ? coding.Columns : [.. coding.Columns, study.Offset];
        int[] measured = Measured(visits, measures, policy);
        int[] firstRows = visits.FirstRows.At(measured);
        return measured.At(coding.Having(study.Labels, firstRows, position => visits.RowsOf(measured[position])));
    }

    /// <summary>The subjects who have at least one value of every covariate.</summary>
    private static int[] Measured(VisitTable visits, IReadOnlyList<Column> columns, MissingPolicy policy)
    {
        int[] all = [.. Enumerable.Range(0, visits.SubjectCount)];

        // The first visit settles most cases, which spares a table of many markers the look at the rest.
        bool Lacks(int subject, Column column) =>
            column.IsMissing(visits.Rows[visits.Starts[subject]]) && visits.RowsOf(subject).All(column.IsMissing);
        int[] Lacking(Column column) => Array.FindAll(all, subject => Lacks(subject, column));
        var lacking = columns
            .Select(column => (Column: column, Subjects: Lacking(column)))
            .Where(entry => entry.Subjects.Length > 0)
            .ToList();
        if (lacking is [var (first, subjects), ..] && policy == MissingPolicy.Refuse)
        {
            throw visits.Table.Error(
                visits.FirstRows[subjects[0]],
                first,
                "the value is missing at all of this subject's visits. Fill one in, or use --missing drop."
            );
        }
        int[] lost = [.. lacking.SelectMany(entry => entry.Subjects).Distinct()];
        string byColumn = Wording.List(lacking.Select(entry => $"{entry.Column.Name}: {entry.Subjects.Length:N0}"));
        if (2 * lost.Length > all.Length)
        {
            throw new InputException(
                $"{visits.Table.Name}: {lost.Length:N0} of {Wording.Count(all.Length, "subject")} "
                    + $"have a covariate that was never measured ({byColumn}), "
                    + "so most would be left out. Leave those columns out with --exclude."
            );
        }
        visits.Log.Drop(
            [.. lost.SelectMany(subject => visits.RowsOf(subject))],
            $"a subject with a covariate that was never measured ({byColumn})"
        );
        return [.. all.Except(lost)];
    }
}
