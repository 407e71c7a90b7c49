namespace GpuSurv.Tests;

/// <summary>Seeded cohorts for tests.</summary>
internal static class Cohorts
{
    /// <summary>Exponential event times seen at irregular visits; the first three covariates matter.</summary>
    public static Cohort Random(
        int subjects,
        int covariates,
        int seed,
        double exact = 0.1,
        bool truncated = false,
        bool weighted = false,
        double correlation = 0.5
    )
    {
        var random = new Random(seed);
        double Normal() =>
            Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
        List<(double Left, double Right, double Entry, double Cutoff, double[] X)> rows = [];
        while (rows.Count < subjects)
        {
            double[] x = new double[covariates];
            for (int j = 0; j < covariates; j++)
                x[j] = j == 0 ? Normal() : correlation * x[j - 1] + Math.Sqrt(1 - correlation * correlation) * Normal();
            double time =
                -Math.Log(1 - random.NextDouble())
                / Math.Exp(x.Take(3).Select((value, j) => value * (0.7 - 0.6 * j)).Sum());
            double entry = truncated && random.Next(2) == 0 ? 0.6 * random.NextDouble() : 0;
            double cutoff = truncated && random.Next(3) == 0 ? 1 + 2 * random.NextDouble() : double.PositiveInfinity;
            if (time <= entry || time > cutoff)
                continue;
            double left = entry,
                right = entry,
                end = 1.5 + random.NextDouble();
            while (right < time && right < end)
                (left, right) = (right, right + 0.05 + 0.5 * random.NextDouble());
            (left, right) =
                right < time ? (right, double.PositiveInfinity)
                : random.NextDouble() < exact ? (time, time)
                : (left, right);
            rows.Add((left, Math.Min(right, cutoff), entry, cutoff, x));
        }

        return new Cohort(
            [.. rows.Select(row => row.Left)],
            [.. rows.Select(row => row.Right)],
            [
                .. Enumerable
                    .Range(0, covariates)
                    .Select(j => new Covariate(
                        $"x{j + 1}",
                        rows.Select(row => row.X[j] * (1 + j % 3) + j % 2).ToArray()
                    )),
            ]
        )
        {
            TruncateLeft = truncated ? [.. rows.Select(row => row.Entry)] : null,
            TruncateRight = truncated ? [.. rows.Select(row => row.Cutoff)] : null,
            Weights = weighted ? [.. rows.Select(_ => (double)random.Next(4))] : null,
        };
    }

    /// <summary>The given rows, which may repeat.</summary>
    public static Cohort Take(this Cohort cohort, IEnumerable<int> which)
    {
        int[] rows = [.. which];
        T[]? Pick<T>(IReadOnlyList<T>? values) => values is null ? null : Array.ConvertAll(rows, row => values[row]);
        return cohort with
        {
            Left = Pick(cohort.Left)!,
            Right = Pick(cohort.Right)!,
            Covariates =
            [
                .. cohort.Covariates.Select(covariate => covariate with { Values = Pick(covariate.Values)! }),
            ],
            Weights = Pick(cohort.Weights),
            TruncateLeft = Pick(cohort.TruncateLeft),
            TruncateRight = Pick(cohort.TruncateRight),
            Folds = Pick(cohort.Folds),
        };
    }

    public static Cohort With(this Cohort cohort, string name, Func<int, double> value) =>
        cohort with
        {
            Covariates = [.. cohort.Covariates, new(name, Enumerable.Range(0, cohort.Count).Select(value).ToArray())],
        };

    public static double[] Estimates(this FitResult fit) =>
        [.. fit.Coefficients.Select(coefficient => coefficient.Estimate)];

    public static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) =>
        Assert.Equal(expected, actual, (a, b) => a.Equals(b) || Math.Abs(a - b) <= tolerance);
}
