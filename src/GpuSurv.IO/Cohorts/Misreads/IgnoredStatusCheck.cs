namespace GpuSurv.IO;

/// <summary>Finds a column that gives two time columns another meaning than that of an interval's ends.</summary>
/// <param name="left">The column that is read as the left ends.</param>
/// <param name="right">The column that is read as the right ends.</param>
/// <param name="lefts">Its times, with NaN where missing.</param>
/// <param name="rights">Likewise.</param>
/// <param name="log">Takes the warning.</param>
internal sealed class IgnoredStatusCheck(Column left, Column right, double[] lefts, double[] rights, ReadLog log)
{
    /// <summary>Fewer rows that continue another of their id could be a coincidence of scheduled visits.</summary>
    private const int FewestLinks = 3;

    /// <summary>
    /// The share of an id's later rows that must continue another. Start and stop rows may leave a few gaps.
    /// </summary>
    private const double LinkedShare = 0.8;

    private readonly int[] rows = [.. Enumerable.Range(0, lefts.Length)];

    /// <param name="spare">The columns that have no role.</param>
    /// <param name="ids">The rows' subjects.</param>
    /// <param name="unmarked">Gives any other sign of censored rows, if no column shows them.</param>
    public void Run(Column[] spare, SubjectIds? ids, Func<string?> unmarked)
    {
        if (Array.Find(spare, column => HoldsStatuses(column, spare.Length)) is { } status)
        {
            log.Doubt(
                $"column {Wording.Quote(status.Name)} looks like R's status of an interval (right, exact, "
                    + "left or interval), "
                    + "but the times are read as plain left and right ends, which disagrees with it. If it is one, "
                    + $"add {Advice.Flag("--status", status)}."
            );
        }
        else if (Array.TrueForAll(rights, double.IsFinite))
        {
            // Every row counts as an event, which is the mark of a table that keeps its censoring in another column.
            Column[] flags = Array.FindAll(spare, column => column.Levels(rows, 2) is [_, _]);
            string? doubt = StartAndStop(flags, ids) ?? CensoredAsExact(flags) ?? Named(flags) ?? unmarked();
            if (doubt is not null)
                log.Doubt($"no row is right-censored, so every row counts as an event. {doubt}");
        }
    }

    private bool HoldsStatuses(Column column, int columns)
    {
        double filler = double.NaN;
        int intervals = 0;
        HashSet<Censoring> kinds = [];
        bool disagrees = false;
        bool othersOpen = true;
        foreach (int row in rows)
        {
            if (column.IsMissing(row))
                continue;
            if (CensoringCodes.Status(column, row) is not { } kind)
                return false;
            kinds.Add(kind);
            bool closed = double.IsFinite(rights[row]);
            if (kind == Censoring.Interval)
            {
                if (!(closed && rights[row] >= Start(row)))
                    return false;
                intervals += rights[row] > Start(row) ? 1 : 0;
                continue;
            }

            // The other rows have no use for a second time: they leave it out, repeat the first, or share a filler.
            bool isFiller = closed && rights[row] != lefts[row];
            if (isFiller && double.IsNaN(filler))
                filler = rights[row];
            if (isFiller && rights[row] != filler)
            {
                return false;
            }
            othersOpen &= !closed;
            disagrees |= kind switch
            {
                Censoring.Right => closed,
                Censoring.Exact => rights[row] != lefts[row],
                _ => Start(row) > 0,
            };
        }

        // Without a third code or an interval, 0/1 and 1/2 are events' flags, and 'left' and 'right' are sides of the
        // body.
        if (!disagrees || (intervals == 0 && kinds.Count < 3))
            return false;
        double tolerated = (othersOpen || !double.IsNaN(filler) ? Evidence.Predictive : Evidence.Structural) / columns;
        return (column.HasWords && intervals > 0)
            || column.IsNamedAsStatus()
            || Evidence.IsBeyondChance(rows.Length, intervals, intervals, tolerated);
    }

    /// <summary>A row that the next one continues had no event, so a flag has one value on all such rows.</summary>
    private string? StartAndStop(Column[] flags, SubjectIds? ids)
    {
        string IdOf(int row) => ids?.Text(row) ?? "";
        var starts = rows.Select(row => (IdOf(row), Start(row))).ToHashSet();
        int[] spans = Array.FindAll(rows, row => rights[row] > Start(row));
        int[] anywhere = Array.FindAll(spans, row => starts.Contains((IdOf(row), rights[row])));
        int laterRows = rows.Length - rows.DistinctBy(IdOf).Count();
        if (ids is not null && anywhere.Length >= Math.Max(FewestLinks, LinkedShare * laterRows))
        {
            return StartAndStop(anywhere, Constant(flags, anywhere) ?? Array.Find(flags, Evidence.IsNamedAsStatus));
        }

        // Without ids, a flag must bear it out. Where times are heaped, some row starts at almost every stop, and only
        // neighbours tell.
        int[] byNext = Array.FindAll(spans, row => row + 1 < rows.Length && Start(row + 1) == rights[row]);
        bool heaped = 2 * rights.Distinct().Count() < rows.Length;
        foreach (int[] continued in heaped ? [byNext] : new[] { byNext, anywhere })
        {
            if (
                Constant(flags, continued) is { } flag
                && IsNoAccident(Alike(flag, continued[0]), continued.Length, flags)
            )
            {
                return StartAndStop(continued, flag);
            }
        }
        return null;
    }

    private string StartAndStop(int[] continued, Column? flag) =>
        $"Yet {continued.Length:N0} rows stop where another starts, as start and stop rows do. "
        + "If they are, "
        + $"use {Advice.StartAndStop(left, right, flag)} in place of --left and --right.{Recoding(flag, continued[0])}";

    /// <summary>
    /// Of the flags that have one value on some rows, the one that is least likely to have it by chance.
    /// </summary>
    private Column? Constant(Column[] flags, int[] some) =>
        flags
            .Where(flag => flag.Levels(some, 1) is [_])
            .OrderBy(flag => !flag.IsNamedAsStatus())
            .ThenBy(flag => Alike(flag, some[0]))
            .FirstOrDefault();

    private bool IsNoAccident(int marked, int drawn, Column[] tried) =>
        Evidence.IsBeyondChance(rows.Length, marked, drawn, Evidence.Structural / tried.Length);

    private int Alike(Column flag, int example) => rows.Count(row => flag.Key(row) == flag.Key(example));

    private string? CensoredAsExact(Column[] flags)
    {
        int exact = rows.Count(row => lefts[row] == rights[row]);
        foreach (Column flag in flags)
        {
            foreach (int level in flag.Levels(rows, 2)!)
            {
                int[] own = Array.FindAll(rows, row => flag.Key(row) == flag.Key(level));
                if (exact == rows.Length || !Array.TrueForAll(own, row => lefts[row] == rights[row]))
                    continue;
                if (flag.IsNamedAsStatus() || IsNoAccident(exact, own.Length, flags))
                {
                    return $"Yet left equals right in all {Wording.Count(own.Length, "row")} "
                        + $"where {Wording.Quote(flag.Name)} is "
                        + $"{Wording.Quote(flag.Text(level))}. "
                        + $"If those are censored, add {Advice.Flag("--event", flag)}.{Recoding(flag, level)}";
                }
            }
        }
        return null;
    }

    private string? Named(Column[] flags) =>
        Array.Find(flags, Evidence.IsNamedAsStatus) is not { } flag
            ? null
            : $"If {Wording.Quote(flag.Name)} says which rows had one, add {Advice.Flag("--event", flag)}; "
                + $"or, if the times are entry and exit, use {Advice.StartAndStop(left, right, flag)}.";

    /// <summary>
    /// --event takes the lower of two codes for no event. A reminder is due where the rows that look censored have
    /// another.
    /// </summary>
    private string Recoding(Column? flag, int censored)
    {
        if (flag is null)
            return "";
        int[] levels = flag.Levels(rows, 2)!;
        if (levels.Any(level => CensoringCodes.AreFlags(flag, censored, level)))
            return "";
        return levels.Any(level => CensoringCodes.AreReversedFlags(flag, censored, level))
            ? " Add --censor-state 1 too, since that column is 1 for no event."
            : " That column must be 1 for an event and 0 for none.";
    }

    private double Start(int row) => lefts[row] > 0 ? lefts[row] : 0;
}
