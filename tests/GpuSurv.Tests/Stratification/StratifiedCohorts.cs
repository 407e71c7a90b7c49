namespace GpuSurv.Tests;

/// <summary>Seeded cohorts with strata, and the options that their tests share.</summary>
internal static class StratifiedCohorts
{
    public static EventModel Model(bool isWeibull) =>
        isWeibull ? new WeibullModel() : new PiecewiseModel { Cuts = [0.5, 1.1] };

    /// <summary>Deals the rows to strata of unequal sizes, each with time running at a speed of its own.</summary>
    public static Cohort Stratify(this Cohort cohort, int strata, int seed)
    {
        var random = new Random(seed);
        int[] numbers = [.. cohort.Left.Select(_ => (int)(strata * Math.Pow(random.NextDouble(), 1.3)))];
        double[]? Scaled(IReadOnlyList<double>? times) =>
            times?.Select((time, row) => time * (1 + 0.2 * (numbers[row] % 4))).ToArray();
        return cohort with
        {
            Left = Scaled(cohort.Left)!,
            Right = Scaled(cohort.Right)!,
            TruncateLeft = Scaled(cohort.TruncateLeft),
            TruncateRight = Scaled(cohort.TruncateRight),
            Strata = Array.ConvertAll(numbers, number => $"site {number}"),
        };
    }

    /// <summary>The rows of one stratum, as a cohort with no strata.</summary>
    public static Cohort Only(this Cohort cohort, string stratum)
    {
        int[] rows = [.. Enumerable.Range(0, cohort.Count).Where(row => cohort.Strata![row] == stratum)];
        return cohort.Take(rows) with
        {
            Strata = null,
            Ids = cohort.Ids is { } ids ? [.. rows.Select(row => ids[row])] : null,
        };
    }

    /// <summary>Adds a stratum with the given intervals, and the covariates of the cohort's first rows.</summary>
    public static Cohort Plus(this Cohort cohort, string stratum, params (double Left, double Right)[] intervals) =>
        cohort.Take([.. Enumerable.Range(0, cohort.Count), .. Enumerable.Range(0, intervals.Length)]) with
        {
            Left = [.. cohort.Left, .. intervals.Select(interval => interval.Left)],
            Right = [.. cohort.Right, .. intervals.Select(interval => interval.Right)],
            Strata = [.. cohort.Strata!, .. intervals.Select(_ => stratum)],
        };

    public static double[] Errors(this FitResult fit) =>
        [.. fit.Coefficients.Select(coefficient => coefficient.StandardError ?? double.NaN)];
}
