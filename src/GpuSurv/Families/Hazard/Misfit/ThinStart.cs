using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Says where a fitted curve falls before enough subjects have entered to show it.</summary>
internal static class ThinStart
{
    // A fitted curve is an extrapolation while fewer subjects than this have entered, and that matters once it has
    // fallen this far.
    private const int FewEntrants = 10;
    private const double NotableHazard = 0.05;

    /// <summary>Names the stratum whose curve has fallen furthest.</summary>
    public static void Warn(IntervalData data, Baseline[] baselines, Job job)
    {
        if (!data.HasStaggeredEntry)
            return;
        double?[] times = [.. baselines.Select((_, stratum) => TimeOfEnoughEntrants(data, stratum))];
        double Hazard(int stratum) => times[stratum] is { } time ? baselines[stratum].CumulativeHazard(time) : 0;
        int worst = Enumerable.Range(0, baselines.Length).MaxBy(Hazard);
        if (!(Hazard(worst) > NotableHazard))
            return;
        string whose = data.StratumNames is { } names ? $" of stratum '{names[worst]}'" : "";
        job.Warn(
            $"Fewer than {FewEntrants} subjects{whose} entered before {times[worst]:G6}, yet by then the fitted curve "
                + $"has fallen by {100 * (1 - Math.Exp(-Hazard(worst))):F0}%. That fall rests on the model's shape, "
                + "and so do all survival curves and quantiles. For those, start the earliest subjects' "
                + "follow-up later."
        );
    }

    /// <summary>Null if the stratum is too small to tell.</summary>
    private static double? TimeOfEnoughEntrants(IntervalData data, int stratum)
    {
        Range rows = data.StratumStarts[stratum]..data.StratumStarts[stratum + 1];
        double[] entries = data.Entry[rows];
        double[] frequencies = data.Population.Frequencies[rows];
        if (entries.Length <= FewEntrants)
            return null;
        Array.Sort(entries, frequencies);
        double[] entered = Array.ConvertAll(frequencies, frequency => Math.Max(1, frequency));
        SortedTimes.Cumulate(entered);
        return entries[SortedTimes.AtOrAfter(entered, FewEntrants)];
    }
}
