using MathNet.Numerics;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// One replicate's counts, in a time that does not depend on the size of the frequencies: each unit in turn takes a
/// binomial share of the draws that are left. MathNet's binomial makes every trial, which is the cost to be avoided.
/// </summary>
/// <param name="key">Fixes the counts.</param>
internal sealed class MultinomialDraw(long key)
{
    // The rejection method's envelope holds from this mean up. Below it, inversion takes about as many steps as the
    // mean.
    private const double LeastMeanForRejection = 10;

    private long counter;

    /// <summary>For each value, its sum with those before it.</summary>
    public static double[] RunningSums(double[] values)
    {
        double[] sums = [.. values];
        for (int place = 1; place < sums.Length; place++)
            sums[place] += sums[place - 1];
        return sums;
    }

    /// <summary>How often each unit is drawn, with chances in proportion to the positive frequencies.</summary>
    public int[] Counts(double[] frequencies, int draws)
    {
        int[] counts = new int[frequencies.Length];

        // From the last unit back, since a running sum keeps small frequencies that a running difference would round
        // away.
        double[] sums = RunningSums(frequencies);
        for (int unit = sums.Length - 1; unit >= 0; unit--)
        {
            counts[unit] = Binomial(draws, frequencies[unit] / sums[unit]);
            draws -= counts[unit];
        }

        return counts;
    }

    public int Binomial(int trials, double chance)
    {
        if (chance > 0.5)
            return trials - Binomial(trials, 1 - chance);
        return trials * chance < LeastMeanForRejection ? ByInversion(trials, chance) : ByRejection(trials, chance);
    }

    private double Uniform() => CounterRandom.Uniform(key, counter++);

    private int ByInversion(int trials, double chance)
    {
        double odds = chance / (1 - chance);
        double mass = Math.Exp(trials * SpecialFunctions.Log1p(-chance));
        double rest = Uniform();
        int count = 0;
        while (rest >= mass && mass > 0 && count < trials)
        {
            rest -= mass;
            mass *= odds * (trials - count) / (count + 1);
            count++;
        }

        return count;
    }

    /// <summary>
    /// Transformed rejection with a squeeze. The constants are those of algorithm BTRS of Hörmann (1993).
    /// </summary>
    private int ByRejection(int trials, double chance)
    {
        double deviation = Math.Sqrt(trials * chance * (1 - chance));
        double b = 1.15 + 2.53 * deviation;
        double a = -0.0873 + 0.0248 * b + 0.01 * chance;
        double squeeze = 0.92 - 4.2 / b;
        double height = (2.83 + 5.1 / b) * deviation;
        double mode = Math.Floor((trials + 1.0) * chance);
        double LogMass(double count) =>
            count * Math.Log(chance / (1 - chance))
            - SpecialFunctions.GammaLn(count + 1)
            - SpecialFunctions.GammaLn(trials - count + 1);
        while (true)
        {
            double u = Uniform() - 0.5;
            double v = Uniform();
            double margin = 0.5 - Math.Abs(u);
            double count = Math.Floor((2 * a / margin + b) * u + trials * chance + 0.5);
            if (count < 0 || count > trials)
                continue;
            if (margin >= 0.07 && v <= squeeze)
                return (int)count;
            if (Math.Log(v * height / (a / (margin * margin) + b)) <= LogMass(count) - LogMass(mode))
                return (int)count;
        }
    }
}
