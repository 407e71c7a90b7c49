using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>Decides which columns of a table are covariates.</summary>
internal static class CovariateChoice
{
    /// <summary>
    /// The covariates' columns, in the order of <see cref="ReadOptions.Covariates"/> and within a glob of the file. The
    /// id and the
    /// <paramref name="outcomes"/> never are covariates; a column with another role is one only if named in full.
    /// </summary>
    public static List<Column> Choose(Table table, ReadOptions options, IEnumerable<Column?> outcomes)
    {
        HashSet<Column?> barred = Barred(table, options, outcomes);
        HashSet<Column?> taken = Taken(table, options, barred);
        var excluded = options.Exclude.SelectMany(pattern => Match(table, options, pattern, "--exclude")).ToHashSet();
        var indicators = options
            .Factors.SelectMany(factor => factor.IndicatorNames.Select(name => (name, factor.Name)))
            .ToLookup(p => p.name, p => p.Name);

        var chosen = new List<Column>(
            options.Covariates is null ? table.Columns.Where(column => !taken.Contains(column)) : []
        );
        foreach (string given in options.Covariates ?? [])
        {
            string pattern = indicators[given].FirstOrDefault() ?? given;
            var matched = Match(table, options, pattern, options.CovariatesSource);
            bool byName = table.Names.Exact(pattern).Length > 0;
            var allowed = matched.FindAll(column => !(byName ? barred : taken).Contains(column));
            if (allowed.Count == 0 && matched.Count > 0 && !IsDeferred(options, pattern))
            {
                throw new InputException(
                    $"{options.CovariatesSource} {Wording.Quote(pattern)} matches only "
                        + $"{Wording.List(matched.Select(column => Wording.Quote(column.Name)))} "
                        + $"of {table.Name}, which has another role. Take it out of the list."
                );
            }
            chosen.AddRange(allowed);
        }
        chosen = [.. chosen.Distinct().Where(column => !excluded.Contains(column))];
        NoteRereading(
            table,
            options,
            SubjectIds.PlinkColumns(table).Except([.. chosen, .. excluded, .. barred.OfType<Column>()])
        );

        // Looking a column up refuses a name that two columns share.
        chosen.ForEach(column => table.Find(column.Name));
        return chosen;
    }

    /// <summary>The readable columns that have no role, whether or not they are covariates.</summary>
    public static Column[] Spare(Table table, ReadOptions options, IEnumerable<Column?> outcomes)
    {
        var taken = Taken(table, options, Barred(table, options, outcomes));
        return [.. table.Columns.Where(column => !taken.Contains(column) && !column.IsUnreadable)];
    }

    /// <summary>
    /// The columns that a name or glob matches. Matching none is an error, unless a history file supplies the name.
    /// </summary>
    public static List<Column> Match(Table table, ReadOptions options, string pattern, string flag)
    {
        int[] found = table.Names.Match(pattern);
        if (found.Length == 0 && !IsDeferred(options, pattern))
        {
            throw new NamePattern([.. table.Columns.Select(c => c.Name), .. options.DeferredCovariates]).NoMatch(
                pattern,
                flag,
                $"column of {table.Name}"
            );
        }
        return [.. found.Select(i => table.Columns[i])];
    }

    /// <summary>Version 0.1.0 gave PLINK's columns no role, so they were covariates by default or by a glob.</summary>
    private static void NoteRereading(Table table, ReadOptions options, IEnumerable<Column> passedOver)
    {
        bool WasChosen(Column column) =>
            (options.Covariates?.Any(pattern => NamePattern.Covers(pattern, column.Name)) ?? true)
            && !options.LabelColumns.Contains(column.Name, StringComparer.OrdinalIgnoreCase);
        if (passedOver.Any(WasChosen))
            table.Rereading |= Rereading.PlinkColumns;
    }

    private static HashSet<Column?> Barred(Table table, ReadOptions options, IEnumerable<Column?> outcomes) =>
        [.. outcomes, table.Find(options.Id ?? "id"), .. table.Names.Exact("id").Select(i => table.Columns[i])];

    private static HashSet<Column?> Taken(Table table, ReadOptions options, HashSet<Column?> barred)
    {
        string?[] roles =
        [
            options.Weights,
            options.SamplingWeights,
            options.Cluster,
            options.Offset,
            options.TruncateLeft,
            options.TruncateRight,
            options.FoldColumn,
            options.Origin,
            options.SeriesColumn,
            options.FollowUp?.End,
            options.FollowUp?.DroppedOut,
            .. options.LabelColumns,
            .. options.Strata,
            .. options.OutcomeColumns,
        ];
        return [.. roles.OfType<string>().Select(table.Find), .. barred, .. SubjectIds.PlinkColumns(table)];
    }

    private static bool IsDeferred(ReadOptions options, string pattern) =>
        options.DeferredCovariates.Any(name => NamePattern.Covers(pattern, name));
}
