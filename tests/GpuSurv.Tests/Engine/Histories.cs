namespace GpuSurv.Tests;

/// <summary>Seeded cohorts whose covariates change, and their likelihood straight from its definition.</summary>
internal static class Histories
{
    /// <summary>Gives a cohort ids, and a marker that changes at random times and has no effect.</summary>
    public static Cohort WithMarker(Cohort cohort, int seed, double meanStay = 0.15)
    {
        var random = new Random(seed);
        List<(string Id, double Start, double Value)> rows = [];
        for (int subject = 0; subject < cohort.Count; subject++)
        {
            for (double start = 0; start < 4; start += 2 * meanStay * random.NextDouble())
                rows.Add(($"s{subject}", start, 4 * random.NextDouble()));
        }

        double[] values = [.. rows.Select(row => row.Value)];
        return cohort with
        {
            Ids = [.. Enumerable.Range(0, cohort.Count).Select(subject => $"s{subject}")],
            History = new([.. rows.Select(row => row.Id)], [.. rows.Select(row => row.Start)], [new("marker", values)]),
        };
    }

    /// <summary>Moves the first covariate into a history that repeats its value many times.</summary>
    public static Cohort WithConstantHistory(Cohort cohort, int seed)
    {
        Cohort cut = WithMarker(cohort, seed);
        Covariate last = cohort.Covariates[^1];
        double[] values = [.. cut.History!.Ids.Select(id => last.Values[int.Parse(id[1..], null)])];
        return cut with
        {
            Covariates = [.. cohort.Covariates.SkipLast(1)],
            History = cut.History with { Covariates = [new(last.Name, values)] },
        };
    }

    /// <summary>At parameters in the order of <see cref="Oracle.Estimate"/>.</summary>
    public static double LogLikelihood(Cohort cohort, FitResult fit, double[] theta)
    {
        CovariateHistory history = cohort.History!;
        ILookup<string, int> rowsOf = Enumerable.Range(0, history.Ids.Count).ToLookup(row => history.Ids[row]);
        double sum = 0;
        for (int subject = 0; subject < cohort.Count; subject++)
        {
            int[] rows = [.. rowsOf[cohort.Ids![subject]]];
            double Risk(int row)
            {
                double[] x = [.. cohort.Covariates.Select(c => c.Values[subject]), history.Covariates[0].Values[row]];
                return Math.Exp(x.Select((value, j) => theta[j] * (value - fit.Coefficients[j].Mean)).Sum());
            }

            double Survival(double time)
            {
                double hazard = 0;
                for (int k = 0; k < rows.Length && history.Starts[rows[k]] < time; k++)
                {
                    double end = k + 1 < rows.Length ? Math.Min(time, history.Starts[rows[k + 1]]) : time;
                    hazard += Risk(rows[k]) * (Cumulative(end) - Cumulative(history.Starts[rows[k]]));
                }

                return double.IsInfinity(time) ? 0 : Math.Exp(-hazard);
            }

            double left = cohort.Left[subject];
            double right = cohort.Right[subject];
            double seen =
                left == right
                    ? Survival(left) * Risk(rows.Last(row => history.Starts[row] < left)) * Baseline(left).Hazard
                    : Survival(left) - Survival(right);
            double window =
                Survival(cohort.TruncateLeft?[subject] ?? 0)
                - Survival(cohort.TruncateRight?[subject] ?? double.PositiveInfinity);
            sum += (cohort.Weights?[subject] ?? 1) * Math.Log(seen / window);
        }

        return sum;

        (double Cumulative, double Hazard) Baseline(double time) => Oracle.Baseline(fit, theta, time);
        double Cumulative(double time) => Baseline(time).Cumulative;
    }
}
