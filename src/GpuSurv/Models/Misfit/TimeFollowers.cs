using MathNet.Numerics.Statistics;

namespace GpuSurv;

/// <summary>Finds covariates that tell when on the time scale a subject was observed, as the year of birth does on an age scale.</summary>
internal static class TimeFollowers
{
    // A weaker correlation leaves the covariate enough variance of its own to show a drift; and chance rarely gives five standard errors.
    private const double LeastCorrelation = 0.5, LeastDeviate = 5;

    /// <summary>The covariates that follow neither the times of entry nor those of censoring.</summary>
    public static Covariate[] Without(IntervalData data, IReadOnlyList<Covariate> covariates)
    {
        int[] entrants = data.HasLateEntry ? [.. Enumerable.Range(0, data.Count)] : [];
        int[] censored = [.. Enumerable.Range(0, data.Count).Where(row => double.IsInfinity(data.Right[row]))];
        bool Follows(Covariate covariate, int[] rows, double[] times)
        {
            double size = Math.Abs(Correlation.Pearson(rows.Select(row => covariate.Values[data.Rows[row]]), rows.Select(row => times[row])));
            return size > LeastCorrelation && size * Math.Sqrt(rows.Length) > LeastDeviate;
        }

        return [.. covariates.Where(covariate => !Follows(covariate, entrants, data.Entry) && !Follows(covariate, censored, data.Left))];
    }
}
