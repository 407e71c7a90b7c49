namespace GpuSurv.IO;

/// <summary>
/// Turns a file's states into a model's: 0 before the event, 1 after it, and 2 after a second progression.
/// </summary>
internal static class StateCoding
{
    public const int Missing = -1;
    public const int EndOfFollowUp = -2;
    public const int Highest = 2;

    /// <summary>Each row's state, or <see cref="Missing"/> or <see cref="EndOfFollowUp"/>.</summary>
    /// <param name="table">The visits.</param>
    /// <param name="column">Their states.</param>
    /// <param name="options">How the states are numbered.</param>
    /// <param name="firstEventOnly">
    /// Whether all the states that imply a named event are alike, so that a subject may move among them.
    /// </param>
    public static int[] Read(Table table, Column column, ReadOptions options, bool firstEventOnly)
    {
        string rule = options.EventState is null ? "a state is 0, 1 or 2" : "a state is a whole number, 0 or more";
        double[] values = CensoringCodes.Values(table, column, $"Correct it: {rule}.");
        var states = new int[values.Length];
        foreach (var (row, value) in values.Index())
        {
            if (double.IsNaN(value))
                states[row] = Missing;
            else if (options.CensorStates.Count > 0 && options.CensorStates.Any(state => state == value))
                states[row] = EndOfFollowUp;
            else if (!double.IsInteger(value) || value < 0 || (value > Highest && options.EventState is null))
                throw table.Error(row, column, $"{column.Text(row)} is not allowed: {rule}. {Remedy(value)}");
            else if (options.EventState is { } eventState)
                states[row] = (int)Math.Clamp(value - eventState + 1, 0, firstEventOnly ? 1 : Highest);
            else
                states[row] = (int)value;
        }
        return states;
    }

    private static string Remedy(double value)
    {
        if (!double.IsInteger(value))
            return "Correct it.";
        if (value < 0)
            return Advice.MissingCode(value);
        return "For other numberings, name the event's state with --event-state, "
            + $"and any that end follow-up with --censor-state. {Advice.MissingCode(value)}";
    }
}
