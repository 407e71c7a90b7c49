using GpuSurv.Studies.Scenarios;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

/// <summary>
/// The two-phase likelihood written as the thesis states it, slowly. Its parameters are the coefficients in a fit's
/// order, and then the log rates for covariates at zero.
/// </summary>
internal sealed class PhaseOracle(CountData data, FitResult fit, int parts = 1)
{
    private readonly double[] onsetCuts = [.. fit.TwoPhase!.OnsetAtMeans.Cuts],
        rateCuts = [.. fit.TwoPhase.RateAtMeans.Cuts];
    private readonly int[][] subjects =
    [
        .. Enumerable
            .Range(0, data.Ids.Count)
            .GroupBy(row => data.Ids[row])
            .Select(rows => rows.OrderBy(row => data.Times[row]).ToArray()),
    ];
    private readonly int width = data.Covariates.Count;

    public double[] Estimate { get; } =
    [
        .. fit.Coefficients.Select(c => double.IsNaN(c.Estimate) ? 0 : c.Estimate),
        .. fit.TwoPhase.Rates.Select(rate => Math.Log(rate.Estimate)),
    ];

    public int[] OnsetParameters =>
        [.. Enumerable.Range(0, width), .. Enumerable.Range(2 * width, onsetCuts.Length + 1)];

    public int[] RateParameters => [.. Enumerable.Range(0, Estimate.Length).Except(OnsetParameters)];

    public static double Cumulative(double[] cuts, double[] rates, double time)
    {
        double sum = 0;
        for (int k = 0; k < rates.Length; k++)
            sum +=
                rates[k] * Math.Max(0, Math.Min(time, k < cuts.Length ? cuts[k] : time) - (k == 0 ? 0 : cuts[k - 1]));
        return sum;
    }

    public static double[] Moved(double[] point, int j, double by) =>
        [.. point.Select((value, k) => k == j ? value + by : value)];

    public double LogLikelihood(double[] point) =>
        subjects.Sum(rows => (data.Weights?[rows[0]] ?? 1) * Subject(point, rows, withCounts: true));

    public double IntervalLogLikelihood(double[] point) =>
        subjects.Sum(rows => Subject(point, rows, withCounts: false));

    public double Slope(int j) =>
        (LogLikelihood(Moved(Estimate, j, 1e-5)) - LogLikelihood(Moved(Estimate, j, -1e-5))) / 2e-5;

    public Matrix<double> Information(Func<double[], double> logLikelihood, int[] rows, int[] columns)
    {
        const double Step = 5e-4;
        double At(int j, int k, int a, int b) =>
            a * b * logLikelihood(Moved(Moved(Estimate, j, a * Step), k, b * Step));
        double Second(int j, int k) =>
            (At(j, k, 1, 1) + At(j, k, 1, -1) + At(j, k, -1, 1) + At(j, k, -1, -1)) / (4 * Step * Step);
        return Matrix<double>.Build.Dense(rows.Length, columns.Length, (a, b) => -Second(rows[a], columns[b]));
    }

    /// <summary>F(t) + ∫f(s)P(t − s)ds, for a subject with given covariates.</summary>
    public double ExpectedCount(double[] point, double[] x, double time)
    {
        (double[] hazards, double[] rates) = RatesOf(point, x);
        return Integrate(0, time, [time], onset =>
            Density(hazards, onset) * (1 + Cumulative(rateCuts, rates, time - onset))
        );
    }

    private (double[] Hazards, double[] Rates) RatesOf(double[] point, double[] x)
    {
        double Predictor(int phase) => x.Select((value, j) => value * point[phase * width + j]).Sum();
        double[] logs = point[(2 * width)..];
        return (
            [.. logs[..(onsetCuts.Length + 1)].Select(log => Math.Exp(log + Predictor(0)))],
            [.. logs[(onsetCuts.Length + 1)..].Select(log => Math.Exp(log + Predictor(1)))]
        );
    }

    private double Density(double[] hazards, double time) =>
        hazards[onsetCuts.Count(cut => cut < time)] * Math.Exp(-Cumulative(onsetCuts, hazards, time));

    private double Subject(double[] point, int[] rows, bool withCounts)
    {
        (double[] hazards, double[] rates) = RatesOf(
            point,
            [.. data.Covariates.Select(covariate => covariate.Values[rows[0]])]
        );
        double[] times = [0, .. rows.Select(row => data.Times[row])];
        int[] counts = [0, .. rows.Select(row => data.Counts[0].Values[row])];
        int first = Array.FindIndex(counts, count => count > 0);
        if (first < 0)
            return -Cumulative(onsetCuts, hazards, times[^1]);
        counts[first]--;
        return Math.Log(Integrate(times[first - 1], times[first], times, onset =>
            {
                double log = 0;
                for (int visit = first; withCounts && visit < times.Length; visit++)
                {
                    double mean =
                        Cumulative(rateCuts, rates, times[visit] - onset)
                        - Cumulative(rateCuts, rates, times[visit - 1] - onset);
                    log +=
                        (
                            counts[visit] == 0
                                ? 0
                                : counts[visit] * Math.Log(mean) - SpecialFunctions.FactorialLn(counts[visit])
                        ) - mean;
                }

                return Density(hazards, onset) * Math.Exp(log);
            }));
    }

    private double Integrate(double from, double to, double[] visits, Func<double, double> integrand)
    {
        var even = Enumerable.Range(1, parts - 1).Select(part => from + (to - from) * part / parts);
        double[] ends =
        [
            from,
            .. onsetCuts
                .Concat(even)
                .Concat(visits.SelectMany(visit => rateCuts.Select(cut => visit - cut)))
                .Where(end => end > from && end < to)
                .Order(),
            to,
        ];
        return ends.Zip(ends[1..], (a, b) => MathNet.Numerics.Integrate.GaussLegendre(integrand, a, b, 20)).Sum();
    }
}

/// <summary>Count data for tests.</summary>
internal static class PhaseData
{
    public static TwoPhaseModel Small { get; } = new() { Cuts = [12], RateCuts = [4, 15] };

    public static CountData Draw(int subjects, long seed = 1, int predictors = 2) =>
        TwoPhaseScenario.Sample(seed, ("subjects", subjects), ("predictors", predictors), ("visits", 5));

    public static CountData Rows(this CountData data, IEnumerable<int> positions)
    {
        int[] rows = [.. positions];
        T[] Take<T>(IReadOnlyList<T> values) => Array.ConvertAll(rows, row => values[row]);
        return new(
            Take(data.Ids),
            Take(data.Times),
            [new("count", Take(data.Counts[0].Values))],
            [.. data.Covariates.Select(c => c with { Values = Take(c.Values) })]
        );
    }

    public static int Subject(this CountData data, int row) =>
        int.Parse(data.Ids[row], System.Globalization.CultureInfo.InvariantCulture);

    public static CountData With(this CountData data, string name, Func<int, double> value) =>
        data with
        {
            Covariates = [.. data.Covariates, new(name, [.. Enumerable.Range(0, data.Ids.Count).Select(value)])],
        };

    public static FitResult Fit(this CountData data, TwoPhaseModel? model = null, FitOptions? options = null)
    {
        options ??= new();
        options = options with
        {
            Backend = TestBackends.Require(options.Backend ?? BackendKind.Cpu),
            Threads = options.Threads ?? 1,
        };
        return options is SelectOptions select
            ? Survival.SelectTwoPhase(data, model ?? Small, select, cancellation: TestContext.Current.CancellationToken)
            : Survival.FitTwoPhase(data, model ?? Small, options, cancellation: TestContext.Current.CancellationToken);
    }

    public static void AssertSame(FitResult expected, FitResult actual, double tolerance)
    {
        Assert.True(
            expected.Converged && actual.Converged,
            string.Join(" ", expected.Warnings.Concat(actual.Warnings))
        );
        foreach ((Coefficient one, Coefficient other) in expected.Coefficients.Zip(actual.Coefficients))
        {
            Assert.Equal(one.Estimate, other.Estimate, tolerance);
            Assert.Equal(one.StandardError ?? -1, other.StandardError ?? -1, tolerance);
        }
    }
}
