using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Data.Results;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Tests;

public class TailTests
{
    [Fact]
    public void Log_tails_are_exact_far_below_the_smallest_double()
    {
        // R: pnorm(-40, log.p = TRUE) and pchisq(5000, 3, lower.tail = FALSE, log.p = TRUE).
        Assert.Equal(-804.6084420137538, LogTails.Normal(40), 1e-11);
        Assert.Equal(-2495.966994816902, LogTails.ChiSquare(5000, 3), 1e-10);
        Assert.Equal(LogTails.Normal(Math.BitDecrement(30)), LogTails.Normal(30), 1e-11);
        for (int degrees = 1; degrees <= 5; degrees++)
            Assert.Equal(
                Math.Log(SpecialFunctions.GammaUpperRegularized(degrees / 2.0, 6)),
                LogTails.ChiSquare(12, degrees),
                1e-10
            );
    }

    [Fact]
    public void Atoms_keep_the_range_and_three_moments()
    {
        var random = new Random(1);
        double[] values = [.. Enumerable.Range(0, 2000).Select(_ => Math.Log(random.NextDouble()))],
            weights = Array.ConvertAll(values, _ => 0.5 + random.Next(3));
        Atoms atoms = Atoms.Of(values, weights, 8);
        Assert.InRange(atoms.Values.Length, 10, 18);
        Assert.Equal((values.Min(), values.Max()), (atoms.Values.Min(), atoms.Values.Max()));
        for (int power = 0; power <= 3; power++)
            Assert.Equal(
                values.Select((x, i) => weights[i] * Math.Pow(x, power)).Sum(),
                atoms.Values.Select((x, k) => atoms.Masses[k] * Math.Pow(x, power)).Sum(),
                1e-6
            );
    }

    /// <summary>Exact by summation: the counts whose deviance is larger, and half of the count that was seen.</summary>
    [Theory]
    [InlineData(0.3, 5)]
    [InlineData(1.25, 7)]
    [InlineData(1.25, 20)]
    [InlineData(8, 0)]
    [InlineData(12, 2)]
    [InlineData(40, 15)]
    [InlineData(40, 70)]
    [InlineData(400, 440)]
    public void The_tail_of_a_deviance_is_near_a_Poisson_counts(double mean, int count)
    {
        double Deviance(int k) => 2 * ((k == 0 ? 0 : k * Math.Log(k / mean)) - k + mean);
        double exact =
            Enumerable.Range(0, 1000).Where(k => Deviance(k) > Deviance(count)).Sum(k => Poisson.PMF(mean, k))
            + Poisson.PMF(mean, count) / 2;
        Assert.InRange(Math.Exp(DevianceTail.LogP(Deviance(count), mean, towardLimit: count < mean)) / exact, 0.7, 1.4);
    }

    [Fact]
    public void The_tail_of_a_deviance_falls_steadily_from_one()
    {
        foreach (double mean in new[] { 1e-4, 0.05, 1, 7, 300, 1e8, double.PositiveInfinity })
        {
            foreach (bool towardLimit in new[] { false, true })
            {
                double[] tails =
                [
                    .. Enumerable.Range(-60, 110).Select(k => DevianceTail.LogP(Math.Exp(k / 5.0), mean, towardLimit)),
                ];
                Assert.All(tails.Prepend(0).Zip(tails), pair =>
                    Assert.InRange(pair.Second, -2e4, Math.Min(0, pair.First + 0.01))
                );
                Assert.Equal(0, DevianceTail.LogP(0, mean, towardLimit));
            }
        }
    }

    [Theory]
    [InlineData(1e-9, 1)]
    [InlineData(3.84, 1)]
    [InlineData(12, 2)]
    [InlineData(50_000, 1)]
    public void The_chi_squared_quantile_inverts_the_tail(double x, int degrees) =>
        Assert.Equal(x, LogTails.ChiSquareQuantile(LogTails.ChiSquare(x, degrees), degrees), 1e-8 * (1 + x));

    [Fact]
    public void Corrections_follow_their_definitions()
    {
        var random = new Random(3);
        double[] p =
        [
            .. Enumerable.Range(0, 3000).Select(i => Math.Pow(random.NextDouble(), i < 300 ? 12 : 1)),
            1e-4,
            1e-4,
            1,
        ];
        var tally = new PValueTally(0.05);
        Array.ForEach(p, each => tally.Add(-Math.Log10(each)));
        tally.Finish();
        Array.Sort(p);
        double[] q = [.. p.Select((_, k) => p.Select((each, rank) => each * p.Length / (rank + 1)).Skip(k).Min())];
        Cohorts.AssertClose(
            q.Select(each => each <= 0.05 ? -Math.Log10(each) : double.NaN),
            p.Select(each => tally.Adjusted(-Math.Log10(each))),
            1e-10
        );
        Assert.Equal(q.Count(each => each <= 0.05), tally.BenjaminiHochberg.Count);
        Assert.Equal(
            tally.BenjaminiHochberg.Count,
            p.Count(each => -Math.Log10(each) >= tally.BenjaminiHochberg.NegLog10Threshold)
        );
        Assert.Equal(p.Count(each => each <= 0.05 / p.Length), tally.Bonferroni.Count);
        Assert.Equal(
            Math.Pow(Normal.InvCDF(0, 1, p[p.Length / 2] / 2) / Normal.InvCDF(0, 1, 0.25), 2),
            tally.Inflation(1),
            1e-4
        );
        Assert.All(tally.Quantiles(), point =>
            Assert.Equal(
                -Math.Log10(p[(int)Math.Round((p.Length + 1) * double.Exp10(-point.Expected)) - 1]),
                point.Observed,
                1e-3
            )
        );
    }
}
