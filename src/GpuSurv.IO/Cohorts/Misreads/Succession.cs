namespace GpuSurv.IO;

/// <summary>The rows that follow one another in time within groups, such as the rows of one id.</summary>
internal sealed record Succession((int Before, int After)[] Pairs, int Ties)
{
    /// <summary>
    /// Among unrelated subjects, later ones have had the event more often too, but even at four rises to a fall, this
    /// many rises and no fall have a chance of 1 in 800.
    /// </summary>
    private const int FewestRises = 30;

    /// <summary>Records of real visits have a few mistakes.</summary>
    private const double MistakenShare = 0.02;

    public static Succession Of<T>(IEnumerable<int> rows, Func<int, T> group, double[] times)
    {
        var groups = rows.Where(row => !double.IsNaN(times[row])).OrderBy(row => times[row]).GroupBy(group);
        (int Before, int After)[] pairs = [.. groups.SelectMany(own => own.Zip(own.Skip(1)))];
        return new(pairs, pairs.Count(pair => times[pair.Before] == times[pair.After]));
    }

    /// <summary>Whether times hardly ever repeat in a group, and a state hardly ever falls.</summary>
    public bool CouldBeVisits(Func<int, int> state) =>
        Ties <= MistakenShare * Pairs.Length
        && Pairs.Count(pair => state(pair.After) < state(pair.Before)) <= MistakenShare * Rises(state);

    /// <summary>Whether the state also rises too often for that to be chance.</summary>
    public bool LooksLikeVisits(Func<int, int> state) => Rises(state) >= FewestRises && CouldBeVisits(state);

    private int Rises(Func<int, int> state) => Pairs.Count(pair => state(pair.After) > state(pair.Before));
}
