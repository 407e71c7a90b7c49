using GpuSurv.Analyses.Selecting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.Statistics;

namespace GpuSurv.Tests;

public class BootstrapTests
{
    private static readonly PiecewiseModel Piecewise = new() { Cuts = [0.3, 0.9] };

    [Theory]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso, false)]
    [InlineData(BackendKind.Cpu, PenaltyKind.AdaptiveLasso, false)]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso, true)]
    [InlineData(BackendKind.OpenCL, PenaltyKind.Lasso, false)]
    public void The_summaries_are_those_of_separate_fits_to_resampled_rows(
        BackendKind kind,
        PenaltyKind penalty,
        bool retune
    )
    {
        const int Replicates = 30;
        Cohort cohort = Cohorts.Random(160, 5, 12, weighted: true) with
        {
            Folds = [.. Enumerable.Range(0, 160).Select(row => row % 3)],
        };
        var options = new SelectOptions
        {
            Model = Piecewise,
            Penalty = penalty,
            Standardize = false,
            Level = 0.8,
            Lambdas = retune ? [0.1, 0.03, 0.003] : [0.02],
        };
        FitResult fit = Survival.Select(
            cohort,
            options with
            {
                Backend = TestBackends.Require(kind),
                Bootstrap = Replicates,
                Retune = retune,
            }
        );
        using var job = new Job(new CpuBackend(1));
        var data = IntervalData.From(cohort, job);
        double[][] refits =
        [
            .. Counts(job, data.Population, Replicates)
                .Select(counts =>
                    Survival.Select(cohort.Take(data.Rows) with { Weights = counts }, options).Estimates()
                ),
        ];

        Assert.Equal(new(Replicates, 0, retune), fit.Bootstrap);
        for (int j = 0; j < 5; j++)
        {
            double[] values = [.. refits.Select(estimates => estimates[j])];
            Coefficient found = fit.Coefficients[j];
            Assert.Equal(values.StandardDeviation(), found.StandardError!.Value, 1e-5);
            Assert.Equal(values.QuantileCustom(0.1, QuantileDefinition.R7), found.Lower!.Value, 1e-5);
            Assert.Equal(values.QuantileCustom(0.9, QuantileDefinition.R7), found.Upper!.Value, 1e-5);
            Assert.Equal(values.Count(value => value != 0) / (double)Replicates, found.SelectionFrequency);
            Assert.Null(found.PValue);
        }

        Assert.Equal(refits.Select(b => b[0]).Covariance(refits.Select(b => b[1])), fit.Covariance!.Matrix[0][1], 1e-6);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Replicates_are_multinomial_in_the_frequencies(BackendKind kind)
    {
        using var job = new Job(TestBackends.Open(kind));
        double[] frequencies = [1, 6, 2, 11];
        double[][] counts = Counts(job, new Population(frequencies, new bool[4]), 4000);

        Assert.All(counts, replicate => Assert.Equal(20, replicate.Sum()));
        for (int unit = 0; unit < 4; unit++)
        {
            double variance = frequencies[unit] * (1 - frequencies[unit] / 20);
            Assert.Equal(
                frequencies[unit],
                counts.Average(replicate => replicate[unit]),
                4 * Math.Sqrt(variance / 4000)
            );
            Assert.Equal(variance, counts.Select(replicate => replicate[unit]).Variance(), 0.1 * variance);
        }
    }

    [Fact]
    public void Folds_are_balanced_on_events_and_on_size()
    {
        using var job = new Job(new CpuBackend(1));
        bool[] events = [.. Enumerable.Range(0, 103).Select(unit => unit % 9 == 0)];
        int[] FoldsOf(long seed) =>
            new Sampler(job.Workspace, new Population([.. events.Select(_ => 1.0)], events), seed, 5).FoldOf;
        int[] folds = FoldsOf(1);

        Assert.All(Enumerable.Range(0, 5), fold => Assert.InRange(folds.Count(f => f == fold), 20, 21));
        Assert.All(Enumerable.Range(0, 5), fold =>
            Assert.InRange(folds.Where((f, unit) => f == fold && events[unit]).Count(), 2, 3)
        );
        Assert.NotEqual(folds, FoldsOf(2));
    }

    [Fact]
    public void The_number_of_threads_changes_no_bit()
    {
        Cohort cohort = Cohorts.Random(2500, 140, 13);
        double[] Run(int threads)
        {
            FitResult fit = Survival.Select(
                cohort,
                new()
                {
                    Backend = BackendKind.Cpu,
                    Threads = threads,
                    Bootstrap = 9,
                    Lambdas = [0.05, 0.01, 0.002],
                }
            );
            return
            [
                .. fit.Estimates(),
                .. fit.Coefficients.Select(c => c.StandardError!.Value),
                .. fit.Selection!.Path.Select(point => point.CrossValidation!.Value),
            ];
        }

        double[] alone = Run(1);
        Assert.Equal(alone, Run(2));
        Assert.Equal(alone, Run(24));
    }

    [Fact]
    public void Replicates_that_lose_every_carrier_are_counted_as_failed()
    {
        Cohort cohort = Cohorts.Random(60, 1, 14, exact: 1);
        int carrier = Enumerable.Range(0, 60).First(row => cohort.Left[row] == cohort.Right[row]);
        FitResult fit = Survival.Fit(
            cohort.With("rare", row => row == carrier ? 1 : 0),
            new() { Model = Piecewise, Bootstrap = 300 }
        );

        // One subject is absent from a replicate with probability (59/60)^60 = 0.365.
        Assert.InRange(fit.Bootstrap!.Failed, 85, 135);
        Assert.Contains(fit.Warnings, warning => warning.Contains("replicates had no finite optimum"));
    }

    [Fact]
    public void Launches_and_transfers_do_not_grow_with_the_number_of_fits()
    {
        (long Launches, long Transfers) Traffic(int fits)
        {
            using var job = new Job(TestBackends.Open(BackendKind.OpenCL));
            Likelihood likelihood = Piecewise.Family.Bind(Cohorts.Random(80, 6, 15), job)!;
            var options = new SelectOptions();
            ParameterLayout layout = new PenaltyTargets(likelihood, options, grouped: false).Layout(job.Workspace);
            var plan = new FitPlan(likelihood.Start())
            {
                Replicate = 1,
                Lambdas = [0.1, 0.02],
                WantsInformation = true,
            };
            new BatchRunner(job, likelihood, options).Run(
                layout,
                new Penalty { Lasso = 1 },
                [.. Enumerable.Repeat(plan, fits)]
            );
            return (job.Backend.Counters.Launches, job.Backend.Counters.Transfers);
        }

        Assert.True(Traffic(2).Launches > 20);
        Assert.Equal(Traffic(2), Traffic(90));
    }

    private static double[][] Counts(Job job, Population population, int replicates)
    {
        var drawn = new Sampler(job.Workspace, population, seed: 1).Draw(
            job.Workspace,
            [.. Enumerable.Range(1, replicates).Select(r => new FitPlan([]) { Replicate = r })]
        );
        return
        [
            .. job
                .Workspace.Download(drawn.Weights, replicates, population.Count)
                .Select((weights, r) => Array.ConvertAll(weights, w => Math.Round(w * drawn.Totals[r]))),
        ];
    }
}
