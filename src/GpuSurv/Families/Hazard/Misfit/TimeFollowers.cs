using System.Runtime.CompilerServices;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// Finds covariates that tell when on the time scale a subject was observed, as the year of birth does on an age scale.
/// A covariate that changes is judged by its values at entry and at censoring.
/// </summary>
internal static class TimeFollowers
{
    // A weaker correlation leaves the covariate enough variance of its own to show a drift; and chance rarely gives
    // five standard errors.
    private const double LeastCorrelation = 0.5;
    private const double LeastDeviate = 5;

    /// <summary>The covariates that follow the times of entry or those of censoring, within strata.</summary>
    public static Covariate[] Of(IntervalData data)
    {
        int[] all = [.. Enumerable.Range(0, data.Count)];
        int[] censored = Array.FindAll(all, row => !double.IsFinite(data.Right[row]));
        int[] atEntry = Array.ConvertAll(all, row => data.Segments?.Of(row).First ?? data.Rows[row]);
        int[] atExit = Array.ConvertAll(censored, row => data.Segments?.Of(row).End - 1 ?? data.Rows[row]);
        double units = data.Population.NeedsSandwich ? data.Population.EffectiveUnits : data.Count;
        bool isStaggered = data.HasStaggeredEntry;
        bool Follows(double[] values, int[] among, int[] positions, double[] times)
        {
            double correlation = Math.Abs(Correlation(data, among, values, positions, times));
            return correlation > LeastCorrelation
                && correlation * Math.Sqrt(Math.Min(among.Length, units)) > LeastDeviate;
        }

        bool FollowsEither(Covariate covariate)
        {
            double[] values = covariate.Values as double[] ?? [.. covariate.Values];
            return Follows(values, censored, atExit, data.Left)
                || (isStaggered && Follows(values, all, atEntry, data.Entry));
        }

        return [.. data.DesignRows.Cohort.Covariates.Where(FollowsEither)];
    }

    /// <summary>
    /// Pearson's, about each stratum's means. Sums are of distances from the stratum's first row, so that a calendar
    /// year loses no digits.
    /// </summary>
    /// <param name="data">The rows.</param>
    /// <param name="among">Some of them, in order.</param>
    /// <param name="values">A covariate.</param>
    /// <param name="positions">For each of those rows, where its value is.</param>
    /// <param name="times">By row.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Correlation(IntervalData data, int[] among, double[] values, int[] positions, double[] times)
    {
        double squaresX = 0;
        double squaresT = 0;
        double products = 0;
        int place = 0;
        while (place < among.Length)
        {
            int first = among[place];
            double origin = values[positions[place]];
            int end = data.StratumStarts[data.Strata[first] + 1];
            double sumX = 0;
            double sumT = 0;
            double count = 0;
            for (; place < among.Length && among[place] < end; place++)
            {
                double x = values[positions[place]] - origin;
                double t = times[among[place]] - times[first];
                count++;
                sumX += x;
                sumT += t;
                squaresX += x * x;
                squaresT += t * t;
                products += x * t;
            }

            squaresX -= sumX * sumX / count;
            squaresT -= sumT * sumT / count;
            products -= sumX * sumT / count;
        }

        return products / Math.Sqrt(squaresX * squaresT);
    }
}
