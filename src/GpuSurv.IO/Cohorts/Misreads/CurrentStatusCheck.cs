using System.Text.RegularExpressions;
using MathNet.Numerics.Statistics;

namespace GpuSurv.IO;

/// <summary>Finds other layouts among tables that are read as one examination a subject.</summary>
internal static partial class CurrentStatusCheck
{
    /// <summary>
    /// Standard errors by which the share with the event must fall with time: a chance of 3 in 100,000 if it is flat.
    /// </summary>
    private const double LeastFall = 4;

    /// <summary>A covariate has many rows for each value, and a subject seldom has more visits than this.</summary>
    private const int MostVisits = 100;

    /// <summary>This many rows in order of subject and time, with no fall in the state, are no accident.</summary>
    private const int FewestInOrder = 10;

    /// <summary>Trying a column takes a sort, and in a wide table the id comes before the markers.</summary>
    private const int LeadingColumns = 50;

    /// <summary>
    /// Refuses a table with no id, if one of its other columns groups the rows as an id groups visits.
    /// </summary>
    public static void RefuseUnnamedId(Table table, Column[] spare, double[] times, int[] states, ReadOptions options)
    {
        int[] seen = [.. Enumerable.Range(0, times.Length).Where(row => states[row] >= 0)];
        string[] vouched = [.. options.Covariates ?? [], .. options.Categorical, .. options.Exclude];
        Column[] suspects =
        [
            .. spare
                .Where((column, at) => at < LeadingColumns || IdName().IsMatch(column.Name))
                .Where(column => !vouched.Any(pattern => NamePattern.Covers(pattern, column.Name))),
        ];
        if ((Array.Find(suspects, IsNamedId) ?? Array.Find(suspects, GroupsVisits)) is { } id)
        {
            throw new InputException(
                $"{table.Name} has no column 'id', so each row would be a subject who was seen once, "
                    + $"but {Wording.Quote(id.Name)} groups the rows as an id groups visits. If it is one, "
                    + $"add {Advice.Flag("--id", id)}. If it groups subjects, as a family does, "
                    + $"add {Advice.Flag("--cluster", id)}. Otherwise name it in --covariates or --exclude."
            );
        }

        bool IsNamedId(Column column) =>
            IdName().IsMatch(column.Name) && seen.DistinctBy(column.Key).Count() < seen.Length;

        bool GroupsVisits(Column column)
        {
            int groups = seen.DistinctBy(column.Key).Count();
            if (groups < 2 || groups == seen.Length || groups * MostVisits < seen.Length)
                return false;
            var steps = Succession.Of(seen, column.Key, times);
            bool inOrder =
                steps.Pairs.Length >= Math.Max(FewestInOrder, groups)
                && Array.TrueForAll(steps.Pairs, pair => pair.After == pair.Before + 1);

            // Groups of a table that is sorted by a covariate and by time are in order too, but they are few and long.
            return inOrder && groups * groups >= seen.Length
                ? steps.CouldBeVisits(row => states[row])
                : steps.LooksLikeVisits(row => states[row]);
        }
    }

    /// <summary>
    /// The share that has had the event can only grow with time. Events that come early and censoring that comes late
    /// look the opposite.
    /// </summary>
    public static void WarnOfEventTimes(VisitTable visits, Column state)
    {
        double correlation = Correlation.Spearman(
            visits.Times,
            visits.States!.Select(value => (double)Math.Min(value, 1))
        );
        if (correlation * Math.Sqrt(visits.Times.Length - 1) < -LeastFall)
        {
            visits.Log.Doubt(
                "each subject is read as examined once, but the share with the event falls with time. "
                    + "If the times are those of the event or of censoring, "
                    + $"use {Advice.Flag("--event", state)} in place of --state."
            );
        }
    }

    [GeneratedRegex(
        "^(.*[_. ]id|subject|patient|person|participant"
            + "|(u?subj|subject|pat|patient|pt|person|participant|animal|[eip])[_. ]?(id|no|nr|num|number))$",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture
    )]
    private static partial Regex IdName();
}
