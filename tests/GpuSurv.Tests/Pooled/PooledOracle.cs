using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

/// <summary>
/// The likelihood by brute force: every pair of progression times that agrees with a subject's visits. Times are 0, 1,
/// 2...
/// </summary>
internal sealed class PooledOracle
{
    private readonly (double Weight, (int Time, int State)[] Visits, Dictionary<string, double[]> Values)[] subjects;
    private readonly (string Covariate, int Progression, int? Visit)[] parameters;
    private readonly int progressions,
        last,
        lag;

    /// <summary>The fit gives only the names and the order of the parameters.</summary>
    public PooledOracle(PooledData data, FitResult fit)
    {
        PooledSummary pooled = fit.Pooled!;
        (progressions, last, lag) = (pooled.Events.Count, (int)data.Times.Max(), pooled.SameInterval ? 0 : 1);
        parameters =
        [
            .. pooled.Intercepts.Select(i => ("", i.Progression, i.Visit)),
            .. pooled.Terms.Select(term => (term.Covariate, term.Progression, (int?)null)),
        ];
        double[] Filled(Covariate column, IEnumerable<int> rows)
        {
            var measured = rows.Where(row => !double.IsNaN(column.Values[row]))
                .ToDictionary(row => data.Times[row], row => column.Values[row]);
            (double height, double slope) =
                measured.Count == 1
                    ? (measured.Values.Single(), 0)
                    : MathNet.Numerics.Fit.Line([.. measured.Keys], [.. measured.Values]);
            return
            [
                .. Enumerable.Range(0, last).Select(time => measured.GetValueOrDefault(time, height + slope * time)),
            ];
        }

        subjects =
        [
            .. Enumerable
                .Range(0, data.Ids.Count)
                .GroupBy(row => data.Ids[row])
                .Select(rows =>
                    (
                        data.Weights?[rows.First()] ?? 1,
                        rows.Select(row => ((int)data.Times[row], Math.Min(data.States[row], progressions))).ToArray(),
                        data.Covariates.ToDictionary(column => column.Name, column => Filled(column, rows))
                    )
                ),
        ];
    }

    public double LogLikelihood(double[] at) =>
        subjects.Sum(subject =>
        {
            (double[] p, double[] q) = (Chances(subject.Values, 1, at), Chances(subject.Values, 2, at));
            double Waits(double[] chances, int from, int until) =>
                Enumerable
                    .Range(from, Math.Max(0, Math.Min(until, last + 1) - from))
                    .Aggregate(until > last ? 1 : chances[until], (product, j) => product * (1 - chances[j]));
            double total = 0;
            for (int first = 1; first <= last + 1; first++)
            {
                for (
                    int second = progressions == 1 ? last + 1 : Math.Min(first + lag, last + 1);
                    second <= last + 1;
                    second++
                )
                {
                    if (
                        Array.TrueForAll(subject.Visits, visit =>
                            visit.State == (first <= visit.Time ? 1 : 0) + (second <= visit.Time ? 1 : 0)
                        )
                    )
                        total += Waits(p, 1, first) * (progressions == 1 ? 1 : Waits(q, first + lag, second));
                }
            }

            return subject.Weight * Math.Log(total);
        });

    public double SquaredError(double[] at) =>
        subjects.Sum(subject =>
            subject
                .Visits.Zip(subject.Visits.Skip(1))
                .Where(pair => pair.First.State < progressions)
                .Sum(pair =>
                {
                    double stays = Chances(subject.Values, pair.First.State + 1, at)[
                        (pair.First.Time + 1)..(pair.Second.Time + 1)
                    ]
                        .Aggregate(1.0, (product, p) => product * (1 - p));
                    return subject.Weight * Math.Pow((pair.First.State == pair.Second.State ? 1 : 0) - stays, 2);
                })
        );

    public double[] Gradient(double[] at) =>
        [.. at.Select((_, j) => (LogLikelihood(Moved(at, j, 1e-5)) - LogLikelihood(Moved(at, j, -1e-5))) / 2e-5)];

    public Matrix<double> Information(double[] at)
    {
        const double Step = 2e-4;
        double Corner(int j, int k, int a, int b) => a * b * LogLikelihood(Moved(Moved(at, j, a * Step), k, b * Step));
        var lower = Matrix<double>.Build.Dense(at.Length, at.Length, (j, k) =>
            k > j
                ? 0
                : -(Corner(j, k, 1, 1) + Corner(j, k, 1, -1) + Corner(j, k, -1, 1) + Corner(j, k, -1, -1))
                    / (4 * Step * Step)
        );
        return lower + lower.StrictlyLowerTriangle().Transpose();
    }

    /// <summary>
    /// The score statistic for some directions, at a point where the nuisance parameters, the leading ones, are at
    /// their optimum.
    /// </summary>
    public double ScoreStatistic(double[] at, int nuisance, params double[][] directions)
    {
        var basis = Matrix<double>.Build.DenseOfColumnArrays([
            .. Enumerable.Range(0, nuisance).Select(j => Moved(new double[at.Length], j, 1)),
            .. directions,
        ]);
        Vector<double> score = basis.TransposeThisAndMultiply(Vector<double>.Build.DenseOfArray(Gradient(at)));
        return score * (basis.Transpose() * Information(at) * basis).Solve(score);
    }

    private static double[] Moved(double[] at, int j, double step) =>
        [.. at.Select((value, k) => k == j ? value + step : value)];

    private double[] Chances(Dictionary<string, double[]> values, int progression, double[] at)
    {
        double[] chances = new double[last + 1];
        for (int visit = 1; visit <= last; visit++)
        {
            double eta = 0;
            for (int j = 0; j < at.Length; j++)
            {
                if (
                    parameters[j].Progression == progression
                    && (parameters[j].Visit ?? visit) == visit
                    && !double.IsNaN(at[j])
                )
                    eta += at[j] * (parameters[j].Covariate == "" ? 1 : values[parameters[j].Covariate][visit - 1]);
            }

            chances[visit] = 1 / (1 + Math.Exp(-eta));
        }

        return chances;
    }
}
