namespace GpuSurv.Data.Cohorts;

/// <summary>Some rows' labels, such as their strata, numbered from 0 in <see cref="LabelOrder"/>.</summary>
/// <param name="Names">The distinct labels.</param>
/// <param name="Numbers">By row, the position of its label among the names.</param>
internal sealed record Grouping(string[] Names, int[] Numbers)
{
    /// <param name="study">Words the place of a missing label.</param>
    /// <param name="labels">One for each row of the study.</param>
    /// <param name="rows">The positions in the study to number. The other rows' labels are not looked at.</param>
    /// <param name="what">A label in words, such as "event type".</param>
    public static Grouping Of(IStudyRows study, IReadOnlyList<string> labels, int[] rows, string what)
    {
        if (labels.Count != study.RowCount)
            throw new InputException($"There are {study.RowCount:N0} rows but {labels.Count:N0} {what} labels.");
        Dictionary<string, int> numbers = [];
        foreach (int row in rows)
        {
            if (string.IsNullOrEmpty(labels[row]))
                throw new InputException($"{study.PlaceOf(row)}: the {what} is missing.");
            numbers.TryAdd(labels[row], 0);
        }

        string[] names = [.. numbers.Keys.OrderBy(LabelOrder.Value).ThenBy(name => name, StringComparer.Ordinal)];
        for (int number = 0; number < names.Length; number++)
            numbers[names[number]] = number;
        return new(names, Array.ConvertAll(rows, row => numbers[labels[row]]));
    }
}
