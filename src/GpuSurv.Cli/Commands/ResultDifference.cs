using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>How far the numbers of two JSON results lie apart.</summary>
/// <param name="Compared">How many places hold a number in both.</param>
/// <param name="Unmatched">How many hold a number in only one.</param>
/// <param name="Largest">
/// The largest |a − b| / max(1, |a|): absolute for small numbers, relative for large ones.
/// </param>
/// <param name="Place">The JSON pointer to it; null if all are equal.</param>
internal sealed record ResultDifference(int Compared, int Unmatched, double Largest, string? Place)
{
    public static ResultDifference Between(JsonNode first, JsonNode second)
    {
        Dictionary<string, double> ours = Numbers(first);
        Dictionary<string, double> theirs = Numbers(second);
        var shared = ours
            .Keys.Where(theirs.ContainsKey)
            .Select(place => (Size: Distance(ours[place], theirs[place]), Place: place))
            .ToList();
        var largest = shared.DefaultIfEmpty().MaxBy(difference => difference.Size);
        return new(
            shared.Count,
            ours.Count + theirs.Count - 2 * shared.Count,
            largest.Size,
            largest.Size > 0 ? largest.Place : null
        );
    }

    private static double Distance(double a, double b)
    {
        if (a.Equals(b))
            return 0;
        bool finite = double.IsFinite(a) && double.IsFinite(b);
        return finite ? Math.Abs(a - b) / Math.Max(1, Math.Abs(a)) : double.PositiveInfinity;
    }

    private static Dictionary<string, double> Numbers(JsonNode tree)
    {
        var numbers = new Dictionary<string, double>();
        StrictJson.VisitLeaves(tree, (place, leaf) =>
        {
            if (
                StrictJson.AsNumber(leaf) is { } number
                && !place.EndsWith("seconds", StringComparison.OrdinalIgnoreCase)
            )
            {
                numbers[place] = number;
            }
        });
        return numbers;
    }
}
