namespace GpuSurv.Engine.Samples;

/// <summary>
/// The groups of rows that are independent of each other: clusters, subjects, or the rows themselves. Folds and
/// replicates take them whole, and a sandwich sums scores within them.
/// </summary>
/// <param name="Frequencies">By unit: how many independent copies of it the data hold. 1 for a cluster.</param>
/// <param name="UnitOf">By row; null if each row is a unit.</param>
/// <param name="RowWeights">By row: its weight in one copy of its unit; null if all are 1.</param>
internal sealed record IndependentUnits(double[] Frequencies, int[]? UnitOf = null, double[]? RowWeights = null)
{
    /// <summary>The clusters' labels; null if the units are not clusters.</summary>
    public string[]? ClusterNames { get; init; }

    public int Count => Frequencies.Length;

    /// <summary>The number of units, with their copies.</summary>
    public double Total { get; } = Frequencies.Sum();

    /// <summary>Whether a unit is just a row, and its weight just a frequency.</summary>
    public bool AreRows => UnitOf is null && RowWeights is null;

    /// <summary>What the units are, for messages.</summary>
    public string Noun => ClusterNames is null ? "subjects" : "clusters";

    public int Of(int row) => UnitOf?[row] ?? row;

    /// <summary>For one copy of each unit, the weighted sum of a term of its rows.</summary>
    public double[] Sum(double[] byRow)
    {
        double[] sums = new double[Count];
        for (int row = 0; row < byRow.Length; row++)
            sums[Of(row)] += (RowWeights?[row] ?? 1) * byRow[row];
        return sums;
    }

    /// <summary>
    /// Kish's (1965) effective number of units, (Σs)²/Σs², where a unit's size s is its <see cref="Sum"/> of a term.
    /// </summary>
    public double Effective(double[] byRow)
    {
        double[] sizes = Sum(byRow);
        double total = 0;
        double squares = 0;
        for (int unit = 0; unit < Count; unit++)
        {
            total += Frequencies[unit] * sizes[unit];
            squares += Frequencies[unit] * sizes[unit] * sizes[unit];
        }

        return squares > 0 ? total / squares * total : 0;
    }
}
