using GpuSurv.Analyses.Accuracy;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Studies;
using MathNet.Numerics.Integration;

namespace GpuSurv.Tests;

/// <summary>
/// The chance that a status is known, against the paper's integrals and against simulations of the joint process.
/// </summary>
public class KnownStatusTests
{
    private static readonly double[] Landmarks = [0.05, 1, 2.5],
        Scores = [-2.2, -0.3, 0, 1.7];

    [Theory]
    [InlineData(BackendKind.Cpu, 1.25, 2.5, 0, 1e-4)]
    [InlineData(BackendKind.Cpu, 0.6, 0.3, 0, 5e-4)]
    [InlineData(BackendKind.Cpu, 3, 40, 0, 5e-4)]
    [InlineData(BackendKind.Cpu, 1, 2.5, 0.4, 1e-9)]
    [InlineData(BackendKind.OpenCL, 1.25, 2.5, 0.4, 1e-4)]
    public void Chances_equal_the_integrals_of_the_paper(
        BackendKind backend,
        double shape,
        double rate,
        double dropOut,
        double tolerance
    )
    {
        var baseline = new WeibullBaseline(shape, 0.7);
        double[] risks = [0.5, 2, 1, 1.3];
        var observation = new ObservationFit(new(risks, rate, [], []), new(risks, dropOut, [], []), Intensity.None(4));
        foreach (var (time, i, ifEvent, ifFree) in Chances(backend, baseline, observation))
        {
            double visit = rate * risks[i],
                leave = dropOut * risks[i];
            double Survival(double t) => Math.Exp(-baseline.CumulativeHazard(t, Scores[i]));
            double Density(double t) => shape / t * baseline.CumulativeHazard(t, Scores[i]) * Survival(t);
            double FoundBy(double t) =>
                visit / (visit + leave) * Math.Exp(-leave * t) * (1 - Math.Exp(-(visit + leave) * (time - t)));
            double seen = DoubleExponentialTransformation.Integrate(
                t => t > 0 ? FoundBy(t) * Density(t) : 0,
                0,
                time,
                1e-13
            );
            double visited = DoubleExponentialTransformation.Integrate(
                u =>
                    visit
                    * Math.Exp(
                        -visit * (u - time)
                            - leave * u
                            + baseline.CumulativeHazard(time, Scores[i])
                            - baseline.CumulativeHazard(u, Scores[i])
                    ),
                time,
                4,
                1e-13
            );
            Assert.Equal(1, ifEvent / (seen / (1 - Survival(time))), 10 * tolerance);
            Assert.Equal(visited, ifFree, tolerance);
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu, false)]
    [InlineData(BackendKind.Cpu, true)]
    [InlineData(BackendKind.OpenCL, true)]
    public void Chances_with_drop_out_equal_those_of_a_simulated_joint_process(BackendKind backend, bool scheduled)
    {
        // Scheduled visits and drop-outs fall on the landmarks themselves. Half of those still there leave at 1.5 when
        // a site closes.
        const double After = 1.6;
        double[] risks = [0.5, 1.2, 1, 0.8],
            dates = [0.05, 0.5, 1, 2, 2.5, 3, 4];
        var observation = new ObservationFit(
            scheduled
                ? new(risks, 0, dates, [.. dates.Select(_ => 0.5)]) { AfterEvent = After }
                : new(risks, 2, [], []) { AfterEvent = After },
            scheduled ? new(risks, 0, dates, [.. dates.Select(_ => 0.1)]) : new(risks, 0.3, [], []),
            new([], 0, [1.5, 4], [0.5, 1])
        );
        var random = new RandomSource(1, 0);
        var simulated = risks
            .Select(
                (risk, i) =>
                    Enumerable
                        .Range(0, 60_000)
                        .Select(_ =>
                        {
                            double time = random.Weibull(
                                AccuracyData.Weibull.Shape,
                                AccuracyData.Weibull.Rate,
                                Scores[i]
                            );
                            double end = Math.Min(
                                random.Bernoulli(0.5) ? 1.5 : 4,
                                scheduled
                                    ? dates.FirstOrDefault(_ => random.Bernoulli(0.1 * risk), 4)
                                    : random.Exponential(0.3 * risk)
                            );
                            double[] visits = scheduled
                                ?
                                [
                                    .. dates.Where(date =>
                                        date <= end && random.Bernoulli(0.5 * risk * (date >= time ? After : 1))
                                    ),
                                ]
                                : AccuracyData.Visits(random, 2 * risk, 2 * risk * After, time, end);
                            return (Time: time, Interval: SimulatedVisits.Bracket(time, visits));
                        })
                        .ToArray()
            )
            .ToArray();
        foreach (var (time, i, ifEvent, ifFree) in Chances(backend, AccuracyData.Weibull, observation))
        {
            AssertShare(ifEvent, [.. simulated[i].Where(s => s.Time <= time).Select(s => s.Interval.Right <= time)]);
            AssertShare(ifFree, [.. simulated[i].Where(s => s.Time > time).Select(s => s.Interval.Left >= time)]);
        }

        static void AssertShare(double chance, bool[] known)
        {
            if (known.Length > 0)
                Assert.Equal(
                    chance,
                    known.Average(value => value ? 1 : 0),
                    4 * Math.Sqrt(chance * (1 - chance) / known.Length)
                );
        }
    }

    [Fact]
    public void A_step_baseline_under_proportional_odds_gives_the_finite_sums()
    {
        var baseline = new StepBaseline(
            [0.02, 0.31, 0.77, 1, 1.9, 2.7, 3.3],
            [0.05, 0.25, 0.65, 0.75, 1.65, 3.15, double.PositiveInfinity],
            Transform.ProportionalOdds
        );
        var observation = new ObservationFit(new([1, 1, 1, 1], 2, [], []), Intensity.None(4), Intensity.None(4));
        foreach (var (time, i, ifEvent, ifFree) in Chances(BackendKind.Cpu, baseline, observation))
        {
            double Survival(double t) => Math.Exp(-baseline.CumulativeHazard(t, Scores[i]));
            double Sum(IEnumerable<double> jumps) =>
                jumps.Sum(t => (Survival(t - 1e-9) - Survival(t)) * (1 - Math.Exp(-2 * Math.Abs(t - time))));
            Assert.Equal(Sum(baseline.Times.Where(t => t <= time)) / (1 - Survival(time)), ifEvent, 1e-5);
            Assert.Equal(Sum(baseline.Times.Where(t => t > time)) / Survival(time), ifFree, 1e-5);
        }
    }

    [Fact]
    public void Many_small_jumps_give_the_product_over_all_of_them()
    {
        var random = new RandomSource(2, 0);
        double[] times = random.Times(3000, 0, 4),
            jumps = Array.ConvertAll(times, t => 0.002 * (1 + t) * random.Exponential()),
            risks = [0.5, 2, 1, 1.3];
        var observation = new ObservationFit(new(risks, 0, times, jumps), Intensity.None(4), Intensity.None(4));
        foreach (var (time, i, ifEvent, ifFree) in Chances(BackendKind.Cpu, AccuracyData.Weibull, observation))
        {
            double Survival(double t) => Math.Exp(-AccuracyData.Weibull.CumulativeHazard(t, Scores[i]));

            // The nearest visit to the landmark, on either side, decides.
            double Nearest(IEnumerable<(double Time, double Jump)> outwards, Func<double, double> gain) =>
                outwards
                    .Aggregate((Sum: 0.0, None: 1.0), (s, v) =>
                        (s.Sum + s.None * risks[i] * v.Jump * gain(v.Time), s.None * (1 - risks[i] * v.Jump))
                    )
                    .Sum;
            Assert.Equal(
                Nearest(times.Zip(jumps).Where(v => v.First <= time).Reverse(), t =>
                    (1 - Survival(t)) / (1 - Survival(time))
                ),
                ifEvent,
                1e-3
            );
            Assert.Equal(
                Nearest(times.Zip(jumps).Where(v => v.First >= time), t => Survival(t) / Survival(time)),
                ifFree,
                3e-3
            );
        }
    }

    private static List<(double Time, int Subject, double IfEvent, double IfFree)> Chances(
        BackendKind backend,
        Baseline baseline,
        ObservationFit observation
    )
    {
        using Workspace workspace = TestBackends.Open(backend).Open();
        var integrals = new StatusIntegrals(new(baseline, [0, 1, 2, 3], Scores), Landmarks, observation, 4);
        List<(double, int, double, double)> chances =
        [
            .. integrals
                .Compute(observation, workspace, default)
                .SelectMany(slab =>
                    slab.SelectMany(
                        (at, l) =>
                            Enumerable
                                .Range(0, at.Count)
                                .Select(k => (Landmarks[l], at.First + k, at.KnownIfEvent[k], at.KnownIfFree[k]))
                    )
                ),
        ];
        Assert.Equal(Landmarks.Length * Scores.Length, chances.Count);
        return chances;
    }
}
