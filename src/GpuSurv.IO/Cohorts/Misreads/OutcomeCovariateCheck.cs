namespace GpuSurv.IO;

/// <summary>Finds a covariate that only repeats whether the event was seen.</summary>
internal static class OutcomeCovariateCheck
{
    /// <summary>A status has a code each for exact, left-censored and interval-censored events.</summary>
    private const int MostEventCodes = 3;

    /// <summary>Warns of such columns among the covariates.</summary>
    /// <param name="covariates">The covariates' columns.</param>
    /// <param name="intervals">The outcomes.</param>
    /// <param name="takesEvent">Whether --event could be added to the options as they are.</param>
    /// <param name="log">Takes the warnings.</param>
    public static void Run(IReadOnlyList<Column> covariates, Intervals intervals, bool takesEvent, ReadLog log)
    {
        var bySeen = intervals.Rows.Index().ToLookup(at => double.IsFinite(intervals.Right[at.Index]), at => at.Item);
        int[] events = [.. bySeen[true]];
        int[] censored = [.. bySeen[false]];
        if (events.Length == 0 || censored.Length == 0)
            return;
        bool beyondChance = Evidence.IsBeyondChance(
            intervals.Rows.Length,
            events.Length,
            events.Length,
            Evidence.Predictive
        );
        foreach (Column column in covariates.Where(column => beyondChance || column.IsNamedAsStatus()))
        {
            long free = column.Key(censored[0]);
            if (
                events.Any(row => column.Key(row) == free)
                || censored.Any(row => column.Key(row) != free)
                || column.Levels(events, MostEventCodes) is not { } codes
            )
            {
                continue;
            }
            bool isFlag = codes is [var code] && CensoringCodes.AreFlags(column, censored[0], code);
            string role =
                !takesEvent ? ""
                : isFlag ? $", or name it with {Advice.Flag("--event", column)}"
                : codes is [var seen] && CensoringCodes.AreReversedFlags(column, censored[0], seen)
                    ? $", or name it with {Advice.Flag("--event", column)} --censor-state 1"
                : codes.Length > 1 ? $", or, if it holds R's codes, name it with {Advice.Flag("--status", column)}"
                : ", since --event would need 1 for an event and 0 for none";
            log.Doubt(
                $"the covariate {Wording.Quote(column.Name)} tells exactly which rows are right-censored, "
                    + "so it looks like part of the outcome. "
                    + $"If it is, leave it out with {Advice.Flag("--exclude", column)}{role}."
            );
        }
    }
}
