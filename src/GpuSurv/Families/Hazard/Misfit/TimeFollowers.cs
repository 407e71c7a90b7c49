using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Finds covariates that tell when on the time scale a subject was observed, as the year of birth does on an age scale.
/// A history's segments count as rows that enter late, so a covariate that rises over time is one too.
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
        IntervalData rows = data.DesignRows;
        int[] all = [.. Enumerable.Range(0, rows.Count)];

        // A segment after its subject's event is censored at its start, which is no time of exit.
        int[] censored = Array.FindAll(all, row =>
            !double.IsFinite(rows.Right[row]) && rows.Left[row] > rows.Entry[row]
        );
        double units = data.Population.NeedsSandwich ? data.Population.EffectiveUnits : data.Count;
        bool entersLate = rows.HasLateEntry;
        bool Follows(double[] values, int[] among, double[] times)
        {
            double correlation = Math.Abs(Correlation(rows, among, values, times));
            return correlation > LeastCorrelation
                && correlation * Math.Sqrt(Math.Min(among.Length, units)) > LeastDeviate;
        }

        bool FollowsEither(Covariate covariate)
        {
            double[] values = covariate.Values as double[] ?? [.. covariate.Values];
            return Follows(values, censored, rows.Left) || (entersLate && Follows(values, all, rows.Entry));
        }

        return [.. rows.Cohort.Covariates.Where(FollowsEither)];
    }

    /// <summary>
    /// Pearson's, about each stratum's means. Sums are of distances from the stratum's first row, so that a calendar
    /// year loses no digits.
    /// </summary>
    /// <param name="data">The rows.</param>
    /// <param name="among">Some of them, in order.</param>
    /// <param name="values">By position in the cohort.</param>
    /// <param name="times">By row.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Correlation(IntervalData data, int[] among, double[] values, double[] times)
    {
        double squaresX = 0;
        double squaresT = 0;
        double products = 0;
        int place = 0;
        while (place < among.Length)
        {
            int first = among[place];
            int end = data.StratumStarts[data.Strata[first] + 1];
            double sumX = 0;
            double sumT = 0;
            double count = 0;
            for (; place < among.Length && among[place] < end; place++)
            {
                double x = values[data.Rows[among[place]]] - values[data.Rows[first]];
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
