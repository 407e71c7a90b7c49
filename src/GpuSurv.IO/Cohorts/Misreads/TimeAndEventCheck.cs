namespace GpuSurv.IO;

/// <summary>Finds other layouts among tables that are read as a time and an event's flag.</summary>
internal static class TimeAndEventCheck
{
    private static readonly string[] CensoringNames = ["censored", "is_censored", "cnsr"];

    public static void Run(
        Column time,
        Column flag,
        double[] times,
        Censoring?[] kinds,
        SubjectIds? ids,
        Column[] spare,
        ReadOptions options,
        ReadLog log
    )
    {
        // Nothing in the values shows which way round a flag is.
        if (!options.CodesStates && CensoringNames.Contains(flag.Name, StringComparer.OrdinalIgnoreCase))
        {
            log.Doubt(
                "--event takes 1, TRUE or yes for an event, "
                    + $"but the name {Wording.Quote(flag.Name)} suggests the opposite. "
                    + "If 1 means censored, add --censor-state 1."
            );
        }
        if (options.TruncateLeft is not null || options.SeriesColumn is not null || ids is null)
            return;
        var steps = Succession.Of(Enumerable.Range(0, times.Length), ids.Text, times);
        if (steps.Pairs.Length == 0)
            return;

        // A few gaps between one row's stop and the next one's start are allowed.
        bool IsStart(Column column) =>
            2 * steps.Pairs.Count(pair => column.Key(pair.After) == time.Key(pair.Before)) > steps.Pairs.Length + 1;
        if (Array.Find(spare, IsStart) is { } start)
        {
            log.Doubt(
                $"{Wording.Quote(start.Name)} holds the time of the id's previous row, as in start and stop rows, "
                    + "but every row is read as at risk from time 0. "
                    + $"If they are such rows, add {Advice.Flag("--truncate-left", start)}."
            );
        }
        else if (steps.LooksLikeVisits(row => kinds[row] == Censoring.Exact ? 1 : 0))
        {
            log.Doubt(
                $"ids repeat, and {Wording.Quote(flag.Name)} rises with time within them, as a state does over visits. "
                    + $"If the rows are visits, use {Advice.Flag("--state", flag)} in place of --event."
            );
        }
    }

    /// <summary>
    /// A state implies the lower ones, but an event's codes mostly name endings that exclude each other.
    /// </summary>
    public static void OfHigherCodes(Column flag, int eventState, Censoring?[] kinds, ReadLog log)
    {
        double[] higher = [.. flag.Cells.Where((code, row) => code > eventState && kinds[row] != Censoring.Right)];
        if (higher.Length == 0)
            return;
        string codes = string.Join(',', higher.Distinct().Order().Select(Column.Spell));
        log.Doubt(
            $"{Wording.Quote(flag.Name)} is above {eventState} in {Wording.Count(higher.Length, "row")}, "
                + $"which count as events too. If they ended in another way, add --censor-state {codes}."
        );
    }
}
