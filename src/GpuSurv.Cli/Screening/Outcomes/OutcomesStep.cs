using System.Collections.Concurrent;
using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Api;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>screen --outcomes: many outcomes in one pass over the markers.</summary>
internal static class OutcomesStep
{
    public const string TableFile = "outcomes.tsv";

    public static readonly Flag Outcomes = new(
        "--outcomes",
        "LIST",
        "Screen many outcomes in one pass: names or globs. "
            + "Outcome y has the columns y_left, y_right and perhaps y_entry."
    );

    // So many causes are spelled out when no outcome can be fitted.
    private const int MostCauses = 5;

    private static readonly Flag[] OtherLayouts =
    [
        Flags.Left,
        Flags.Right,
        Flags.Time,
        Flags.State,
        Flags.Count,
        .. LayoutFlags.All.Except([LayoutFlags.MissingCode, LayoutFlags.Resolution]),
    ];

    public static Outcome Run(Invocation invocation, ModelFrontEnd model, ScreenOptions options)
    {
        if (model.ModelOfOutcomes(invocation) is not { } ofIntervals)
        {
            throw new InputException(
                $"{Outcomes} does not work with the {model.Name} model, which needs a row for each visit. "
                    + "Screen its outcomes one at a time."
            );
        }
        invocation.Refuse($"with {Outcomes}, where outcome y is the interval from y_left to y_right", OtherLayouts);
        options = options with { Model = ofIntervals };
        (OutcomeTable table, MarkerSet markers) = Read(invocation);
        ConcurrentDictionary<string, ReadSummary> summaries = [];
        Cohort CohortOf(string name)
        {
            CohortFile file = table.Read(name, invocation.Cancellation);
            summaries[name] = file.Summary;
            return file.Cohort;
        }

        OutcomeSource[] sources = [.. table.Names.Select(name => new OutcomeSource(name, () => CohortOf(name)))];
        var screens = ManyOutcomes.Screen(sources, markers, options, invocation.Progress, invocation.Cancellation);
        RequireSome(screens);
        var parts = new OutcomePart[screens.Count];
        foreach ((int place, OutcomeScreen screen) in screens.Index())
            parts[place] = OutcomePart.Of(screen, summaries.GetValueOrDefault(screen.Name), model, options, invocation);
        return new OutcomesView(parts, model, invocation).ToOutcome(options);
    }

    /// <summary>Also checks each outcome's folder, so that no long job ends at one that cannot be written.</summary>
    private static (OutcomeTable Table, MarkerSet Markers) Read(Invocation invocation)
    {
        IReadOnlyList<string> patterns = invocation.List(Outcomes)!;
        ReadOptions options = CohortInput.Options(invocation);
        var table = new OutcomeTable(invocation.Operands[0], patterns, options, invocation.Cancellation);
        foreach (string folder in OutcomeFolders.Of(table.Names))
            ResultFolder.Open(invocation.Command, invocation.With(Outcomes, null), folder);
        invocation.Note(
            $"Found {Wording.Count(table.Names.Count, "outcome")} in {StandardInput.Describe(invocation.Operands[0])}: "
                + $"{Wording.List(table.Names.Select(Wording.Quote))}."
        );
        (string[]? ids, string[]? families) = table.Subjects();
        return (table, MarkerInput.Open(invocation, ids, families, table.HasEntries));
    }

    private static void RequireSome(IReadOnlyList<OutcomeScreen> screens)
    {
        if (screens.Any(screen => screen.Result is not null))
            return;
        IEnumerable<string> causes = screens
            .GroupBy(screen => screen.Failure, screen => Wording.Quote(screen.Name))
            .Take(MostCauses)
            .Select(names => $"{Wording.List(names)}: {names.Key}");
        throw new InputException($"No outcome could be fitted. {string.Join(" ", causes)}");
    }
}
