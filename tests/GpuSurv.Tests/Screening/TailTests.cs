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
            Assert.Equal(Math.Log(SpecialFunctions.GammaUpperRegularized(degrees / 2.0, 6)), LogTails.ChiSquare(12, degrees), 1e-10);
    }

    [Fact]
    public void Atoms_keep_the_range_and_three_moments()
    {
        var random = new Random(1);
        double[] values = [.. Enumerable.Range(0, 2000).Select(_ => Math.Log(random.NextDouble()))], weights = Array.ConvertAll(values, _ => 0.5 + random.Next(3));
        Atoms atoms = Atoms.Of(values, weights, 8);
        Assert.InRange(atoms.Values.Length, 10, 18);
        Assert.Equal((values.Min(), values.Max()), (atoms.Values.Min(), atoms.Values.Max()));
        for (int power = 0; power <= 3; power++)
            Assert.Equal(values.Select((x, i) => weights[i] * Math.Pow(x, power)).Sum(), atoms.Values.Select((x, k) => atoms.Masses[k] * Math.Pow(x, power)).Sum(), 1e-6);
    }

    /// <summary>Twenty draws of 1 − Exp(1) have a gamma distribution, with one long tail and one short.</summary>
    [Theory]
    [InlineData(10, 1)]
    [InlineData(16, 1)]
    [InlineData(28, 1)]
    [InlineData(28, 2)]
    public void The_saddlepoint_matches_a_gamma_tail(double score, int share)
    {
        // A fine grid with the exponential's masses.
        double[] times = [.. Enumerable.Range(0, 30_000).Select(i => (i + 0.5) / 1000)];
        var tails = new Saddlepoint(Array.ConvertAll(times, t => 1 - t), Array.ConvertAll(times, t => Math.Exp(-t)));
        int draws = 20 * share;
        double exact = SpecialFunctions.GammaUpperRegularized(draws, draws + score) + (score < draws ? Gamma.CDF(draws, 1, draws - score) : 0);
        Assert.Equal(Math.Log(exact), tails.LogP(new([1], [20]), -score, draws), 0.01);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0.1)]
    public void At_the_end_of_its_range_a_score_has_the_chance_of_that_one_outcome(double share)
    {
        var tails = new Saddlepoint([0.95, -0.05], [5, 95]);
        Assert.Equal(4 * Math.Log(0.05 * share), tails.LogP(new([1], [4]), 4 * 0.95, share * 4 * 0.95 * 0.05), 1e-3);
    }

    [Fact]
    public void Corrections_follow_their_definitions()
    {
        var random = new Random(3);
        double[] p = [.. Enumerable.Range(0, 3000).Select(i => Math.Pow(random.NextDouble(), i < 300 ? 12 : 1)), 1e-4, 1e-4, 1];
        var tally = new PValueTally(0.05);
        Array.ForEach(p, each => tally.Add(-Math.Log10(each)));
        tally.Finish();
        Array.Sort(p);
        double[] q = [.. p.Select((_, k) => p.Select((each, rank) => each * p.Length / (rank + 1)).Skip(k).Min())];
        Cohorts.AssertClose(q.Select(each => each <= 0.05 ? -Math.Log10(each) : double.NaN), p.Select(each => tally.Adjusted(-Math.Log10(each))), 1e-10);
        Assert.Equal(q.Count(each => each <= 0.05), tally.BenjaminiHochberg.Count);
        Assert.Equal(tally.BenjaminiHochberg.Count, p.Count(each => -Math.Log10(each) >= tally.BenjaminiHochberg.NegLog10Threshold));
        Assert.Equal(p.Count(each => each <= 0.05 / p.Length), tally.Bonferroni.Count);
        Assert.Equal(Math.Pow(Normal.InvCDF(0, 1, p[p.Length / 2] / 2) / Normal.InvCDF(0, 1, 0.25), 2), tally.Inflation(1), 1e-4);
        Assert.All(tally.Quantiles(), point => Assert.Equal(-Math.Log10(p[(int)Math.Round((p.Length + 1) * double.Exp10(-point.Expected)) - 1]), point.Observed, 1e-3));
    }
}
