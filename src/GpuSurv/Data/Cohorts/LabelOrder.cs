using System.Globalization;

namespace GpuSurv.Data.Cohorts;

/// <summary>
/// The order of group labels and event types: numbers first, by value, and then text, whatever the culture.
/// </summary>
internal sealed class LabelOrder : IComparer<string>
{
    public static LabelOrder Instance { get; } = new();

    public int Compare(string? x, string? y)
    {
        int byValue = Value(x).CompareTo(Value(y));
        return byValue != 0 ? byValue : string.CompareOrdinal(x, y);
    }

    /// <summary>The number that a label spells; infinity if it is text.</summary>
    public static double Value(string? label) =>
        double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : double.PositiveInfinity;
}
