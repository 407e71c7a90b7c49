using System.Runtime.CompilerServices;
using GpuSurv.Data.Results;

namespace GpuSurv.Engine.Markers;

/// <summary>What a block's sums say of its alleles, after <see cref="MarkerSums.CountAlleles"/>.</summary>
internal static class AlleleCounting
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static AlleleCounts Alleles(this MarkerSums sums, int marker)
    {
        double called = sums.Called[marker];
        double mean = called > 0 ? sums.Mean[marker] : double.NaN;
        MarkerKind kind = sums.Traits.KindOf(marker);
        if (called > 0 && kind is MarkerKind.Y or MarkerKind.Mitochondrial)
            return new(called, mean, called, called * mean);
        if (kind == MarkerKind.X && sums.Males?.Sums is { } males && males.Called[marker] > 0)
            return new(called, mean, males.Called[marker], males.Called[marker] * males.Mean[marker]);
        return new(called, mean, 0, 0);
    }

    /// <summary>
    /// The imputation quality, MaCH's r² (Li et al. 2010): the dosages' variance over that of sure calls, which is
    /// 2p(1 − p) with two copies and 4p(1 − p) with one. NaN for hard calls, and where nobody has one of the alleles.
    /// </summary>
    public static double Info(this MarkerSums sums, int marker)
    {
        if (!sums.Traits.IsImputed)
            return double.NaN;
        AlleleCounts counts = sums.Alleles(marker);
        double ofSureCalls = 2 * (counts.Called + counts.Haploid) * counts.Frequency * (1 - counts.Frequency);
        double squares = sums.Squares(marker)[0];
        return ofSureCalls > 0 && squares > 0
            ? squares * sums.Unit[marker] * sums.Unit[marker] / ofSureCalls
            : double.NaN;
    }

    /// <summary>
    /// The subjects who should have a call, of so many in all. On Y they are the males, and any of unknown sex who
    /// have one.
    /// </summary>
    public static double ExpectedCalls(this MarkerSums sums, int marker, double subjects)
    {
        if (sums.Traits.KindOf(marker) != MarkerKind.Y)
            return subjects;
        double malesWithout = sums.Males is var (males, total) ? total - males.Called[marker] : 0;
        return sums.Called[marker] + malesWithout;
    }
}
