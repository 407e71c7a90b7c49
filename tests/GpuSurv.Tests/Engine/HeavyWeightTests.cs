using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Tests;

public class HeavyWeightTests
{
    [Theory]
    [InlineData(7, 0.3)]
    [InlineData(1_000_000, 4e-6)]
    [InlineData(21, 0.5)]
    [InlineData(300, 0.93)]
    [InlineData(5_000, 0.01)]
    [InlineData(900_000_000, 0.2)]
    public void Binomial_draws_follow_the_binomial_distribution(int trials, double chance)
    {
        const int Draws = 100_000;
        var source = new MultinomialDraw(trials);
        int[] counts = [.. Enumerable.Range(0, Draws).Select(_ => source.Binomial(trials, chance))];
        double mean = trials * chance,
            deviation = Math.Sqrt(mean * (1 - chance));
        for (double z = -3; z <= 3; z += 0.25)
        {
            double limit = Math.Floor(mean + z * deviation);
            double expected =
                deviation > 1000 ? Normal.CDF(mean, deviation, limit + 0.5) : Binomial.CDF(chance, trials, limit);
            Assert.Equal(
                expected,
                counts.Count(count => count <= limit) / (double)Draws,
                4 * Math.Sqrt(expected * (1 - expected) / Draws) + 1e-5
            );
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void A_replicate_of_heavy_rows_is_one_multinomial_draw_on_any_back_end_and_in_any_batch(BackendKind kind)
    {
        double[] frequencies = [4e8, 0.5, 12, 3e8, 2_000, 1e8 + 0.5];
        using var job = new Job(TestBackends.Open(kind));
        var sampler = new Sampler(job.Workspace, new Population(frequencies, new bool[6]), seed: 1);
        double[][] Counts(IEnumerable<int> replicates)
        {
            var (shares, _, totals) = sampler.Draw(
                job.Workspace,
                [.. replicates.Select(r => new FitPlan([]) { Replicate = r })]
            );
            return
            [
                .. job
                    .Workspace.Download(shares, totals.Length, 6)
                    .Select((row, r) => Array.ConvertAll(row, share => Math.Round(share * totals[r]))),
            ];
        }

        double[][] counts = Counts(Enumerable.Range(1, 4000));
        Assert.Equal(counts[16], Counts([0, 17])[1]);
        Assert.All(counts, replicate => Assert.Equal(frequencies.Sum(), replicate.Sum()));
        foreach ((int unit, double frequency) in frequencies.Index())
        {
            double variance = frequency * (1 - frequency / frequencies.Sum());
            Assert.Equal(
                frequency,
                counts.Average(replicate => replicate[unit]),
                4 * Math.Sqrt(variance / counts.Length)
            );
            Assert.Equal(1, counts.Average(replicate => Math.Pow(replicate[unit] - frequency, 2)) / variance, 0.12);
        }
    }

    [Fact]
    public void The_bootstrap_of_a_national_life_table_gives_the_standard_error_of_its_information()
    {
        double[] left = [0, 0, 1, 1, 2, 2],
            right = [1, 1, 2, 2, double.PositiveInfinity, double.PositiveInfinity],
            exposed = [0, 1, 0, 1, 0, 1];
        var table = new Cohort(left, right, [new("exposed", exposed)])
        {
            Weights = [1e7, 1.9e7, 9e6, 1.539e7, 8.1e7, 6.561e7],
        };
        var options = new FitOptions
        {
            Model = new PiecewiseModel { Cuts = [1] },
            Threads = 1,
        };
        double wald = Survival.Fit(table, options).Coefficients[0].StandardError!.Value;
        Assert.Equal(
            wald,
            Survival.Fit(table, options with { Bootstrap = 1000 }).Coefficients[0].StandardError!.Value,
            0.08 * wald
        );
    }
}
