using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// How a vector over the subjects is held in neighbouring lanes of a <see cref="PanelProduct"/>: in whole steps, with a
/// lane for each digit in base 256, the lowest first. A value is rounded up or down at random, with no bias, so the
/// errors follow no marker. By Hoeffding's (1963) inequality, those of Σ z·v then spread no more than a normal variable
/// with a standard deviation of ‖z‖·step/2, whatever z is.
/// </summary>
/// <param name="Lane">Of its lowest digit, among the lanes of its group.</param>
/// <param name="Digits">Its number of lanes.</param>
/// <param name="Step">The value of a 1 in the lowest.</param>
/// <param name="Total">Of all subjects, in steps.</param>
internal readonly record struct DigitVector(int Lane, int Digits, double Step, double Total)
{
    private const int DigitBits = 8;
    private const double Base = 1 << DigitBits;

    // Six digits are nearly as fine as a double.
    private const int MostDigits = 6;

    // Knuth's linear congruential generator. Only its upper bits are used.
    private const ulong Multiplier = 6364136223846793005;
    private const ulong Increment = 1442695040888963407;
    private const int FractionBits = 32;

    /// <summary>Adds the fewest lanes that give so fine a step, or else the most.</summary>
    /// <param name="values">By row; finite.</param>
    /// <param name="largestStep">Zero for counts, which are held exactly if they are whole.</param>
    /// <param name="group">Gets the lanes.</param>
    public static DigitVector Round(double[] values, double largestStep, LaneGroup group)
    {
        double largest = Math.Abs(TensorPrimitives.MaxMagnitude<double>(values));
        bool isWhole =
            largestStep == 0 && largest <= Capacity(MostDigits) && Array.TrueForAll(values, double.IsInteger);
        int digits = 1;
        while (digits < MostDigits && largest > Capacity(digits) * (isWhole ? 1 : largestStep))
            digits++;
        double step = isWhole || largest == 0 ? 1 : largest / Capacity(digits);
        int lane = group.Lanes.Count;
        long[] steps = group.Scratch;
        double total = CountSteps(values, step, group.Seed + (ulong)lane, steps);
        for (int digit = 0; digit < digits; digit++)
            TakeLowestDigits(steps, group.Positions, group.AddLane());
        return new(lane, digits, step, total);
    }

    /// <summary>A product with this vector, in steps, from those with each lane of its group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double In(ReadOnlySpan<double> byLane)
    {
        double sum = byLane[Lane + Digits - 1];
        for (int digit = Digits - 2; digit >= 0; digit--)
            sum = sum * Base + byLane[Lane + digit];
        return sum;
    }

    /// <summary>The highest digit keeps one in hand, for rounding up.</summary>
    private static double Capacity(int digits) => (PanelProduct.LargestDigit - 1) * Math.Pow(Base, digits - 1);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double CountSteps(double[] values, double step, ulong seed, long[] steps)
    {
        ulong state = seed * Increment;
        double gain = 1 / step;
        double total = 0;
        for (int row = 0; row < values.Length; row++)
        {
            state = state * Multiplier + Increment;
            double scaled = values[row] * gain;
            double below = Math.Floor(scaled);
            double chance = (long)(state >> FractionBits) * (1.0 / (1L << FractionBits));
            double rounded = below + Math.Floor(scaled - below + chance);
            steps[row] = double.ConvertToIntegerNative<long>(rounded);
            total += rounded;
        }

        return total;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void TakeLowestDigits(long[] steps, int[] positions, sbyte[] lane)
    {
        for (int row = 0; row < positions.Length; row++)
        {
            sbyte digit = (sbyte)steps[row];
            lane[positions[row]] = digit;
            steps[row] = (steps[row] - digit) >> DigitBits;
        }
    }
}

/// <summary>Lanes of digits that will lie side by side, each in the order of the marker file.</summary>
/// <param name="subjects">The number in that file.</param>
/// <param name="positions">Where each row stands there.</param>
/// <param name="seed">Tells this group's roundings from another's of the same outcome.</param>
internal sealed class LaneGroup(int subjects, int[] positions, ulong seed)
{
    public int[] Positions => positions;

    public ulong Seed => seed;

    public long[] Scratch { get; } = new long[positions.Length];

    public List<sbyte[]> Lanes { get; } = [];

    public sbyte[] AddLane()
    {
        Lanes.Add(new sbyte[MarkerProduct.Lines(subjects) * MarkerProduct.LineSubjects]);
        return Lanes[^1];
    }
}
