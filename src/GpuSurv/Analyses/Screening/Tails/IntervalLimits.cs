using GpuSurv.Contracts;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>How unlikely each subject's latest and earliest possible outcomes are, in the interval models.</summary>
/// <param name="rows">One for each subject.</param>
/// <param name="weights">By subject.</param>
/// <param name="transform">G.</param>
internal sealed class IntervalLimits(RowHazards[] rows, double[] weights, Transform transform)
{
    // A cumulative hazard that stands for follow-up with no end.
    private const double Endless = 1e6;

    /// <summary>
    /// As <see cref="ShiftModel.LateSurprise"/>. Follow-up ends at an event, so how long it would have lasted is taken
    /// from the censored. If nobody is, it has no end.
    /// </summary>
    public double[] LateSurprise()
    {
        double[]? followUp = MeansAtUnitRisk(IsCensored, row => row.Survived - row.Entry);
        return
        [
            .. rows.Select((row, i) => weights[i] * Math.Min(Endless, Late(row, followUp?[row.Stratum] ?? Endless))),
        ];
    }

    /// <summary>
    /// As <see cref="ShiftModel.EarlySurprise"/>. Only those whose event came by the first visit show when that was.
    /// </summary>
    public double[]? EarlySurprise()
    {
        if (MeansAtUnitRisk(IsSeenAtFirstVisit, row => row.Event) is not { } firstVisit)
            return null;
        return [.. rows.Select((row, i) => weights[i] * Math.Max(0, Early(row, firstVisit[row.Stratum])))];
    }

    private static bool IsCensored(RowHazards row) => row.Kind == Observation.Censored;

    private static bool IsSeenAtFirstVisit(RowHazards row) =>
        row.Kind == Observation.Interval && row.Survived == row.Entry;

    private static double LogChance(double hazard) =>
        hazard > 0 ? EventTerm.Of<One>(Observation.Interval, hazard, out _, out _).Value : 0;

    private double Late(RowHazards row, double followUp)
    {
        // A right-truncated row always has its event. Its limit is a vanishing hazard, which spreads the events evenly
        // over the window, and this is the Kullback-Leibler divergence of that spread from the fitted one.
        if (row.Window > 0)
            return Math.Max(0, row.Window / 2 + Math.Log(-Elementary.Expm1(-row.Window) / row.Window));
        if (IsCensored(row))
            return Hazard(row, row.Survived);
        double lastSeen = row.Survived + (row.Kind == Observation.Interval ? row.Event : 0);
        return Hazard(row, Math.Max(lastSeen, row.Entry + row.Risk * followUp));
    }

    private double Early(RowHazards row, double firstVisit)
    {
        double end = IsSeenAtFirstVisit(row)
            ? row.Entry + row.Event
            : Math.Min(row.Survived, row.Entry + row.Risk * firstVisit);
        return LogChance(row.Window) - LogChance(Hazard(row, end));
    }

    /// <summary>The cumulative hazard from entry to where the baseline's sum reaches some value.</summary>
    private double Hazard(RowHazards row, double end) => transform.Apply(end) - transform.Apply(row.Entry);

    /// <summary>By stratum. One in which no row counts takes the mean of all. Null if no row counts anywhere.</summary>
    private double[]? MeansAtUnitRisk(Func<RowHazards, bool> counts, Func<RowHazards, double> sum)
    {
        int[] chosen = [.. Enumerable.Range(0, rows.Length).Where(i => counts(rows[i]) && rows[i].Risk > 0)];
        if (chosen.Length == 0)
            return null;
        double Mean(IEnumerable<int> some) =>
            some.Sum(i => weights[i] * sum(rows[i]) / rows[i].Risk) / some.Sum(i => weights[i]);
        double[] means = new double[rows.Max(row => row.Stratum) + 1];
        Array.Fill(means, Mean(chosen));
        foreach (IGrouping<int, int> stratum in chosen.GroupBy(i => rows[i].Stratum))
            means[stratum.Key] = Mean(stratum);
        return means;
    }
}
