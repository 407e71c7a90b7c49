using GpuSurv.Engine.Samples;

namespace GpuSurv.Studies;

/// <summary>What a schedule of visits shows of an event time.</summary>
internal static class SimulatedVisits
{
    /// <summary>A Poisson number of uniform visits before an end, drawn again if there are none.</summary>
    public static double[] AtLeastOne(RandomSource random, double mean, double end)
    {
        int visits = 0;
        while (visits == 0)
            visits = random.Poisson(mean);
        return random.Times(visits, 0, end);
    }

    /// <summary>The last of some increasing visits before a time, and the first at or after it.</summary>
    public static (double Left, double Right) Bracket(double time, ReadOnlySpan<double> visits, double start = 0)
    {
        foreach (double visit in visits)
        {
            if (visit >= time)
                return (start, visit);
            start = visit;
        }

        return (start, double.PositiveInfinity);
    }
}
