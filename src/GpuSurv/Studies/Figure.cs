using MathNet.Numerics;
using MathNet.Numerics.Statistics;

namespace GpuSurv;

/// <summary>A number that a study reports.</summary>
/// <param name="Value">The number; NaN where no data set gave one.</param>
/// <param name="Error">
/// Its Monte Carlo standard error; null for a number that is exact, such as a true value or a count.
/// </param>
public readonly record struct Figure(double Value, double? Error = null)
{
    /// <summary>
    /// The mean, which for zeros and ones is a proportion. Here and below, NaN marks a data set to leave out.
    /// </summary>
    internal static Figure Mean(IEnumerable<double> values)
    {
        double[] known = Known(values);
        return new(known.Mean(), known.StandardDeviation() / Math.Sqrt(known.Length));
    }

    /// <summary>The error is the delta method's, from the fourth moment, so it holds for skewed values too.</summary>
    internal static Figure StandardDeviation(IEnumerable<double> values)
    {
        double[] known = Known(values);
        double mean = known.Mean();
        double deviation = known.StandardDeviation();
        if (deviation == 0)
            return new(0, 0);
        Figure variance = Mean(known.Select(value => Math.Pow(value - mean, 2)));
        return new(deviation, variance.Error / (2 * deviation));
    }

    /// <summary>The error is the exact bootstrap's (Maritz and Jarrett 1978).</summary>
    internal static Figure Median(IEnumerable<double> values)
    {
        double[] known = [.. Known(values).Order()];
        int count = known.Length;
        if (count < 2)
            return new(known.Median(), double.NaN);

        // The chance that a resample's median is one of the first so many values is an incomplete beta function.
        double half = (count + 1) / 2.0;
        double[] below =
        [
            .. Enumerable
                .Range(0, count + 1)
                .Select(rank => SpecialFunctions.BetaRegularized(half, half, (double)rank / count)),
        ];
        double Expect(Func<double, double> of) =>
            known.Select((value, rank) => (below[rank + 1] - below[rank]) * of(value)).Sum();
        double centre = Expect(value => value);
        return new(known.Median(), Math.Sqrt(Expect(value => Math.Pow(value - centre, 2))));
    }

    /// <summary>How many data sets gave a number.</summary>
    internal static Figure Count(IEnumerable<double> values) => new(Known(values).Length);

    private static double[] Known(IEnumerable<double> values) => [.. values.Where(value => !double.IsNaN(value))];
}
