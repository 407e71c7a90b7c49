using System.Globalization;

namespace GpuSurv;

/// <summary>
/// The order of group labels and event types: numbers first, by value, and then text, whatever the culture.
/// </summary>
internal sealed class LabelOrder : IComparer<string>
{
    public static LabelOrder Instance { get; } = new();

    public int Compare(string? x, string? y) =>
        Value(x).CompareTo(Value(y)) is not 0 and var order ? order : string.CompareOrdinal(x, y);

    public static double Value(string? label) =>
        double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : double.PositiveInfinity;
}
