using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Finds covariates that tell when on the time scale a subject was observed, as the year of birth does on an age scale.
/// </summary>
internal static class TimeFollowers
{
    // A weaker correlation leaves the covariate enough variance of its own to show a drift; and chance rarely gives
    // five standard errors.
    private const double LeastCorrelation = 0.5;
    private const double LeastDeviate = 5;

    /// <summary>The covariates that follow the times of entry or those of censoring.</summary>
    public static Covariate[] Of(IntervalData data)
    {
        List<int> censored = [];
        List<double> exits = [];
        for (int row = 0; row < data.Count; row++)
        {
            if (double.IsFinite(data.Right[row]))
                continue;
            censored.Add(data.Rows[row]);
            exits.Add(data.Left[row]);
        }

        int[] rows = [.. censored];
        double[] times = [.. exits];
        bool entersLate = data.HasLateEntry;
        bool FollowsEither(double[] values) =>
            Follows(values, rows, times) || (entersLate && Follows(values, data.Rows, data.Entry));
        return
        [
            .. data.Cohort.Covariates.Where(covariate =>
                FollowsEither(covariate.Values as double[] ?? [.. covariate.Values])
            ),
        ];
    }

    /// <summary>
    /// By Pearson's correlation. Sums are of distances from the first row, so that a calendar year loses no digits.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Follows(double[] values, int[] rows, double[] times)
    {
        double sumX = 0;
        double sumT = 0;
        double squaresX = 0;
        double squaresT = 0;
        double products = 0;
        double count = rows.Length;
        for (int i = 0; i < rows.Length; i++)
        {
            double x = values[rows[i]] - values[rows[0]];
            double t = times[i] - times[0];
            sumX += x;
            sumT += t;
            squaresX += x * x;
            squaresT += t * t;
            products += x * t;
        }

        double spreads = Math.Sqrt((squaresX - sumX * sumX / count) * (squaresT - sumT * sumT / count));
        double correlation = Math.Abs(products - sumX * sumT / count) / spreads;
        return correlation > LeastCorrelation && correlation * Math.Sqrt(count) > LeastDeviate;
    }
}
