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
            long censoredCode = column.Key(censored[0]);
            bool separates =
                events.All(row => column.Key(row) != censoredCode)
                && censored.All(row => column.Key(row) == censoredCode);
            if (!separates || column.Levels(events, MostEventCodes) is not { } codes)
                continue;
            string role = takesEvent ? Role(column, censored[0], codes) : "";
            log.Doubt(
                $"the covariate {Wording.Quote(column.Name)} tells exactly which rows are right-censored, "
                    + "so it looks like part of the outcome. "
                    + $"If it is, leave it out with {Advice.Flag("--exclude", column)}{role}."
            );
        }
    }

    /// <summary>How to name the column as part of the outcome, to end the advice.</summary>
    /// <param name="column">The covariate.</param>
    /// <param name="censored">A row that is right-censored.</param>
    /// <param name="codes">A row for each of its values among the events.</param>
    private static string Role(Column column, int censored, int[] codes)
    {
        if (codes.Length > 1)
            return $", or, if it holds R's codes, name it with {Advice.Flag("--status", column)}";
        if (codes is [var seen] && CensoringCodes.AreFlags(column, censored, seen))
            return $", or name it with {Advice.Flag("--event", column)}";
        if (codes is [var other] && CensoringCodes.AreReversedFlags(column, censored, other))
            return $", or name it with {Advice.Flag("--event", column)} --censor-state 1";
        return ", since --event would need 1 for an event and 0 for none";
    }
}
