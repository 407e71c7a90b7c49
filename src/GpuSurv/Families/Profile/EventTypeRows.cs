using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Profile;

/// <summary>The event types of a marginal model's rows, and the baselines: one for each type in each stratum.</summary>
internal sealed class EventTypeRows
{
    // The baselines' keys in rising order, each a stratum × the number of types + a type.
    private readonly int[] keys;

    private EventTypeRows(IntervalData data, string[]? names, int[] ofRow)
    {
        Names = names;
        OfRow = ofRow;
        ILookup<int, int> byType = Enumerable.Range(0, data.Count).ToLookup(row => ofRow[row]);
        Rows = [.. Enumerable.Range(0, Count).Select(type => byType[type].ToArray())];
        int[] keyOfRow = [.. ofRow.Select((type, row) => Key(type, data.Strata[row]))];
        keys = [.. keyOfRow.Distinct().Order()];
        BaselineOfRow = Array.ConvertAll(keyOfRow, key => Array.BinarySearch(keys, key));
    }

    /// <summary>Null if the cohort has no types, which counts as one.</summary>
    public string[]? Names { get; }

    public int Count => Names?.Length ?? 1;

    public int[] OfRow { get; }

    /// <summary>By type.</summary>
    public int[][] Rows { get; }

    public int[] BaselineOfRow { get; }

    public static EventTypeRows Of(IntervalData data)
    {
        Cohort cohort = data.Cohort;
        if (cohort.EventTypes is not { } labels)
            return new(data, null, new int[data.Count]);

        // A type whose rows were all left out is still named, and then refused for having no events.
        var all = Grouping.Of(cohort, labels, [.. Enumerable.Range(0, cohort.Count)], "event type");
        var types = new EventTypeRows(data, all.Names, Array.ConvertAll(data.Rows, row => all.Numbers[row]));
        foreach ((string name, int[] rows) in all.Names.Zip(types.Rows))
            RequireFiniteHazard(data, name, rows);
        if (types.Count > 1 && cohort.Clusters is null)
        {
            throw new InputException(
                "With several event types, the marginal model must know which rows belong together. "
                    + "Give the clusters, or the subjects' ids."
            );
        }

        return types;
    }

    /// <summary>Negative if the stratum has no row of the type.</summary>
    public int Baseline(int type, int stratum) => Array.BinarySearch(keys, Key(type, stratum));

    private static void RequireFiniteHazard(IntervalData data, string type, int[] rows)
    {
        if (!rows.Any(row => double.IsFinite(data.Right[row])))
        {
            throw new InputException(
                $"The event type '{type}' has no events, so its hazard cannot be estimated. Leave its rows out."
            );
        }

        if (rows.All(row => data.Left[row] == data.Entry[row]))
        {
            throw new InputException(
                $"Everybody had the event of type '{type}' by the first visit, so its hazard has no finite estimate. "
                    + "Leave its rows out."
            );
        }
    }

    private int Key(int type, int stratum) => stratum * Count + type;
}
