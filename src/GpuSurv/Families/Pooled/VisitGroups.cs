using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Rows of visits, grouped by subject and sorted by time. Subjects are sorted by id, so that folds and replicates do
/// not depend on the order of the input. Subject s has the visits from <c>Starts[s]</c> up to <c>Starts[s + 1]</c>.
/// </summary>
internal sealed class VisitGroups
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public VisitGroups(PooledData data)
    {
        Data = data;
        CheckShape(data);
        string[] ids = data.Ids as string[] ?? [.. data.Ids];
        double[] times = data.Times as double[] ?? [.. data.Times];
        Times = times;
        Rows = new int[ids.Length];
        for (int row = 0; row < ids.Length; row++)
        {
            Rows[row] = row;
            if (ids[row] is null)
                throw data.Error(row, "the id is missing.");
            if (!double.IsFinite(times[row]))
                throw data.Error(row, $"a visit's time cannot be {times[row]}.");
        }

        int[]? starts = FindStarts(ids, times);
        if (starts is null)
            Array.Sort(Rows, ByIdAndTime);
        Starts = starts ?? FindStarts(ids, times)!;

        int ByIdAndTime(int a, int b)
        {
            int byId = CompareIds(ids[a], ids[b]);
            if (byId != 0)
                return byId;
            return times[a] != times[b] ? times[a].CompareTo(times[b]) : a - b;
        }
    }

    public PooledData Data { get; }

    /// <summary>By row of the data.</summary>
    public double[] Times { get; }

    /// <summary>For each visit, its row of the data.</summary>
    public int[] Rows { get; }

    public int[] Starts { get; }

    public int Count => Starts.Length - 1;

    public ReadOnlySpan<int> RowsOf(int subject) => Rows.AsSpan(Starts[subject]..Starts[subject + 1]);

    public int FirstRow(int subject) => Rows[Starts[subject]];

    public string Id(int subject) => Data.Ids[FirstRow(subject)];

    /// <summary>The subjects in the order of their first rows in the data.</summary>
    public IEnumerable<int> InOrderOfAppearance() =>
        Enumerable.Range(0, Count).OrderBy(subject => RowsOf(subject).ToArray().Min());

    // Shorter ids first, so that numbered subjects are usually in order already.
    private static int CompareIds(string a, string b) =>
        a.Length != b.Length ? a.Length - b.Length : string.CompareOrdinal(a, b);

    private static void CheckShape(PooledData data)
    {
        if (data.Ids.Count == 0)
            throw new InputException("There are no visits.");
        var names = data.Covariates.CountBy(covariate => covariate.Name);
        if (names.FirstOrDefault(name => name.Value > 1).Key is { } twice)
            throw new InputException($"Two covariates are named '{twice}'.");
        (string What, int? Count)[] columns =
        [
            ("times", data.Times.Count),
            ("states", data.States.Count),
            ("values of the offset", data.Offset?.Values.Count),
            .. data.Covariates.Select(covariate => ($"values of '{covariate.Name}'", (int?)covariate.Values.Count)),
        ];
        foreach ((string what, int? count) in columns)
        {
            if (count is not null && count != data.Ids.Count)
                throw new InputException($"There are {data.Ids.Count:N0} ids but {count:N0} {what}.");
        }
    }

    /// <summary>Null if the rows are not in order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[]? FindStarts(string[] ids, double[] times)
    {
        List<int> starts = [0];
        for (int visit = 1; visit < Rows.Length; visit++)
        {
            int before = Rows[visit - 1];
            int row = Rows[visit];
            int order = CompareIds(ids[before], ids[row]);
            if (order > 0 || (order == 0 && times[before] > times[row]))
                return null;
            if (order < 0)
                starts.Add(visit);
            else if (times[before] == times[row])
                throw Data.Error(row, $"subject '{ids[row]}' has two rows for the visit at {times[row]}. Merge them.");
        }

        return [.. starts, Rows.Length];
    }
}
