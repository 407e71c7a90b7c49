using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Chooses the strata that have a say on the baseline's shape.</summary>
internal static class JudgedStrata
{
    // With fewer events a stratum says next to nothing once its own parameters are fitted.
    private const int LeastEvents = 5;

    // Fitting a stratum's parameters biases its score by up to about 0.1, whatever its size. Over S strata with E
    // events that is within a standard error of the total while S² is less than this many times E.
    private const int SquaredStrataPerEvent = 6;

    // Each takes two matrices over the grid.
    private const int MostStrata = 200;

    /// <summary>Their numbers, from the most events down. With no strata it is just 0.</summary>
    public static int[] Of(IntervalData data)
    {
        if (data.StratumNames is null)
            return [0];
        double[] events = Events(data);
        List<int> judged = [];
        double total = 0;
        foreach (int stratum in Enumerable.Range(0, events.Length).OrderByDescending(stratum => events[stratum]))
        {
            total += events[stratum];
            int count = judged.Count + 1;
            if (events[stratum] < LeastEvents || count > MostStrata || count * count > SquaredStrataPerEvent * total)
                break;
            judged.Add(stratum);
        }

        return [.. judged];
    }

    /// <summary>By stratum, whatever the sampling weights.</summary>
    public static double[] Events(IntervalData data)
    {
        double[] events = new double[data.StratumCount];
        for (int row = 0; row < data.Count; row++)
            events[data.Strata[row]] += data.Population.HasEvent[row] ? data.Population.Frequencies[row] : 0;
        return events;
    }

    /// <summary>By stratum; with no strata, the one baseline.</summary>
    public static Baseline[] Baselines(FitResult fit) =>
        fit.Strata.Count == 0 ? [fit.BaselineAtMeans!] : [.. fit.Strata.Select(stratum => stratum.BaselineAtMeans!)];
}
