using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace GpuSurv.IO;

/// <summary>
/// Finds censored rows in a table of intervals where every row counts as an event, and no other column marks them.
/// </summary>
/// <param name="lefts">The left ends, with NaN where missing.</param>
/// <param name="rights">The right ends, which are all finite.</param>
internal sealed class HiddenCensoringCheck(double[] lefts, double[] rights)
{
    /// <summary>A life table's last interval is long too, but it has one left end.</summary>
    private const int FewestLeftEnds = 3;

    /// <summary>Intervals that end at a code are all this many times as wide as any gap between true visits.</summary>
    private const double WidthRatio = 2;

    private readonly int[] rows = [.. Enumerable.Range(0, lefts.Length)];

    /// <summary>Finds a right end of any value, such as 200 years or 1e6 days, that stands for 'never'.</summary>
    public string? FarEnd(Clock clock, Column right)
    {
        int last = Array.IndexOf(rights, rights.Max());
        var byFar = rows.Where(row => lefts[row] > 0).ToLookup(row => right.Key(row) == right.Key(last));
        int[] far = [.. byFar[true]];
        double widest = byFar[false].Select(Width).DefaultIfEmpty().Max();
        if (
            widest == 0
            || far.DistinctBy(row => lefts[row]).Count() < FewestLeftEnds
            || far.Min(Width) <= WidthRatio * widest
        )
        {
            return null;
        }
        string code = clock.Spell(last, right);
        return $"Yet {far.Length:N0} rows end at {code}, long after any other visit. "
            + $"If it stands for an open end, use --open-code {code}.";
    }

    /// <summary>
    /// A true exact time tends to come before the visit that would have found the event. A censoring time, being a last
    /// visit, tends to come after it. Mann and Whitney's (1947) test compares them; ties only make it more cautious.
    /// </summary>
    /// <param name="entries">When each row's follow-up began, or NaN for time 0.</param>
    public string? LateExactTimes(double[]? entries)
    {
        int[] exact = Array.FindAll(rows, row => lefts[row] == rights[row]);
        double pairs = (double)exact.Length * (rows.Length - exact.Length);
        if (pairs == 0)
            return null;
        double Entry(int row) => entries?[row] > 0 ? entries[row] : 0;
        double[] ranks = rows.Select(row => rights[row] - Entry(row)).Ranks();
        double excess = exact.Sum(row => ranks[row] - (rows.Length + 1) / 2.0);
        double spread = Math.Sqrt(pairs * (rows.Length + 1) / 12);
        return Normal.CDF(0, 1, -excess / spread) >= Evidence.Structural
            ? null
            : $"Yet left equals right in {exact.Length:N0} rows, "
                + "which are read as exact times and tend to be later than the other events. "
                + "If some are censored, empty their right ends, or name a column that marks the events with --event.";
    }

    private double Width(int row) => rights[row] - lefts[row];
}
