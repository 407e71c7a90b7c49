namespace GpuSurv;

public sealed partial record Cohort
{
    /// <summary>Each row's cluster, such as a family, for the models that allow dependence. By default, rows with one id form a cluster.</summary>
    public IReadOnlyList<string>? Clusters { get; init; }

    /// <summary>Each row's type of event, for the models that have several. By default, there is one.</summary>
    public IReadOnlyList<string>? EventTypes { get; init; }

    /// <summary>Further covariates, which change over time. They are matched to the rows by <see cref="Ids"/>.</summary>
    public CovariateHistory? History { get; init; }

    /// <summary>Numbers the labels of some rows from 0, in the order of <see cref="LabelOrder"/>.</summary>
    /// <param name="labels">One for each row of the cohort.</param>
    /// <param name="rows">Positions in the cohort.</param>
    /// <param name="what">The labels in words, such as "event type".</param>
    internal (string[] Names, int[] Numbers) Number(IReadOnlyList<string> labels, int[] rows, string what)
    {
        if (labels.Count != Count)
            throw new InputException($"There are {Count:N0} rows but {labels.Count:N0} {what} labels.");
        if (Array.FindIndex(rows, row => string.IsNullOrEmpty(labels[row])) is >= 0 and var blank)
            throw new InputException($"{PlaceOf(rows[blank])}: the {what} is missing.");
        string[] names = [.. rows.Select(row => labels[row]).Distinct().OrderBy(LabelOrder.Value).ThenBy(name => name, StringComparer.Ordinal)];
        var numbers = names.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        return (names, Array.ConvertAll(rows, row => numbers[labels[row]]));
    }
}
