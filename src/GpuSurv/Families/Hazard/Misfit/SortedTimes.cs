namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Look-ups and running totals over times that are in increasing order.</summary>
internal static class SortedTimes
{
    /// <summary>The place of a time, or else that of the first later one; the length if there is none.</summary>
    public static int AtOrAfter(double[] sorted, double time)
    {
        int place = Array.BinarySearch(sorted, time);
        return place >= 0 ? place : ~place;
    }

    /// <summary>Replaces each weight by its sum with those before it.</summary>
    public static void Cumulate(double[] weights)
    {
        for (int k = 1; k < weights.Length; k++)
            weights[k] += weights[k - 1];
    }
}
