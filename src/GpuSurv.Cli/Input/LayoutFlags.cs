using System.Globalization;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// The flags that say how a table records its outcome, where that is not as plain intervals or visits.
/// </summary>
internal static class LayoutFlags
{
    public static readonly Flag Event = new(
        "--event",
        "COLUMN",
        "Whether the event was seen, at --time or by --right: 0/1, 1/2, FALSE/TRUE or no/yes."
    );
    public static readonly Flag Status = new(
        "--status",
        "COLUMN",
        "R's codes: 0 censored at --left, 1 exact at it, 2 before it, 3 between it and --right."
    );
    public static readonly Flag EventState = new(
        "--event-state",
        "K",
        "The state that counts as the event; higher ones imply it. Default: 1."
    );
    public static readonly Flag CensorState = new(
        "--censor-state",
        "LIST",
        "States, such as death, that end follow-up."
    );
    public static readonly Flag Cumulative = new("--cumulative", null, "The count is a running total.");
    public static readonly Flag MissingCode = new(
        "--missing-code",
        "LIST",
        "Further codes for a missing value, such as -9."
    );
    public static readonly Flag Resolution = new(
        "--resolution",
        "WIDTH",
        "An exact time t stands for (t, t + WIDTH], as with dates."
    );

    public static readonly IReadOnlyList<Flag> All =
    [
        Event,
        Status,
        EventState,
        CensorState,
        Cumulative,
        MissingCode,
        Resolution,
    ];

    /// <summary>Applies these flags and --open-code.</summary>
    public static ReadOptions Apply(Invocation invocation, ReadOptions options)
    {
        DateOnly? openDate = OpenDate(invocation);
        return options with
        {
            Event = invocation.Text(Event),
            Status = invocation.Text(Status),
            EventState = invocation.Integer(EventState),
            CensorStates = [.. (invocation.List(CensorState) ?? []).Select(State)],
            Cumulative = invocation.Has(Cumulative),
            MissingCodes = invocation.List(MissingCode) ?? [],
            Resolution = invocation.Number(Resolution),
            OpenCode = openDate is null ? invocation.Number(Flags.OpenCode) : null,
            OpenDate = openDate,
        };
    }

    private static int State(string text) =>
        int.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out int state)
            ? state
            : throw new InputException($"{CensorState} needs whole numbers, not '{text}'.");

    private static DateOnly? OpenDate(Invocation invocation)
    {
        if (invocation.Text(Flags.OpenCode) is not { } text || !Dates.LooksLikeDate(text))
            return null;
        var (dayFirst, monthFirst) = Dates.Parse(text);
        return new[] { dayFirst, monthFirst }.OfType<long>().Distinct().ToArray() is [var ticks]
            ? DateOnly.FromDateTime(new DateTime(ticks))
            : throw new InputException(
                $"{Flags.OpenCode} needs a date that can be read in one way, such as 9999-12-31, " + $"not '{text}'."
            );
    }
}
