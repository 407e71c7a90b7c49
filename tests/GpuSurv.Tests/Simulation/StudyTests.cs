using GpuSurv.Engine.Samples;
using GpuSurv.Studies;
using MathNet.Numerics.Statistics;
using static GpuSurv.Tests.DesignTests;

namespace GpuSurv.Tests;

public class StudyTests
{
    [Fact]
    public void A_study_summarises_what_separate_calls_give()
    {
        const string Data = "subjects 120 correlation 0";
        StudyTable table = Study(
            $"{Data} penalty lasso tune aic,bic analysis both stepwise backward pieces 1",
            5
        ).Tables[0];
        var options = new SelectOptions
        {
            Model = new PiecewiseModel { Cuts = [] },
            Tune = TuningRule.Bic,
        };
        (string Labels, Func<Cohort, FitResult> Fit)[] methods =
        [
            ("lasso exact aic", cohort => Survival.Select(cohort, options with { Tune = TuningRule.Aic })),
            ("lasso exact bic", cohort => Survival.Select(cohort, options)),
            ("lasso midpoint bic", cohort => Survival.Select(cohort.WithMidpoints(), options)),
            ("backward exact ", cohort => Survival.Stepwise(cohort, new() { Direction = StepwiseDirection.Backward })),
        ];
        foreach (var (labels, fit) in methods)
        {
            double[][] estimates =
            [
                .. Enumerable
                    .Range(1, 5)
                    .Select(number => fit(Simulation.Draw("normal-small", Set(Data), 1, number).Cohort!).Estimates()),
            ];
            double[] errors =
            [
                .. estimates.Select(b =>
                    b.Select((value, j) => Math.Pow(value - (j is < 2 or > 7 ? 0.5 : 0), 2)).Sum()
                ),
            ];
            Cohorts.AssertClose(
                [
                    estimates.Average(b => b[..2].Concat(b[8..]).Count(v => v != 0)),
                    estimates.Average(b => b[2..8].Count(v => v != 0)),
                    errors.Median(),
                    errors.StandardDeviation(),
                    5,
                ],
                table.Rows.Single(row => string.Join(' ', row.Labels) == labels).Figures.Select(figure => figure.Value),
                1e-4
            );
        }
    }

    [Fact]
    public void Threads_do_not_change_a_study()
    {
        const string Settings = "subjects 100 penalty lasso bootstrap 10";

        Assert.Equal(Values(Study(Settings, 7, threads: 1)), Values(Study(Settings, 7, threads: 3)));
    }

    [Fact]
    public void A_device_gives_the_same_study()
    {
        const string Settings = "subjects 100 penalty scad tune bic";
        StudyResult study = Study(Settings, 2, backend: TestBackends.Require(BackendKind.OpenCL));

        Assert.Equal("opencl", study.Backend);
        Cohorts.AssertClose(Values(Study(Settings, 2)), Values(study), 1e-6);
    }

    [Fact]
    public void Failed_analyses_are_counted_and_explained()
    {
        StudyResult study = Study("subjects 16 penalty none stepwise backward", 20);
        double analysed = study.Tables[0].Rows[0].Figures[^1].Value;

        Assert.InRange(analysed, 1, 19);
        Assert.Contains($"failed in {20 - analysed} of 20 data sets", Assert.Single(study.Warnings));
        Assert.Contains(
            "No data set could be analysed",
            Assert.Throws<InputException>(() => Study("subjects 5 penalty none stepwise backward", 3)).Message
        );
    }

    [Theory]
    [InlineData("penalty none", "no method")]
    [InlineData("penalty ridge tune bic", "ridge regression keeps all")]
    [InlineData("tune best", "'tune' must be one of")]
    [InlineData("bootstrap 1", "0 or at least 2")]
    public void Bad_analysis_options_are_refused_before_any_work(string settings, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Study(settings, 1_000_000)).Message);

    [Fact]
    public void The_table_of_estimates_matches_a_case_worked_on_paper()
    {
        Coefficient?[] fits =
        [
            new("x", 1)
            {
                StandardError = 1,
                Lower = 0,
                Upper = 1.5,
            },
            null,
            new("x", 5)
            {
                StandardError = 2,
                Lower = 1,
                Upper = 9,
            },
        ];
        StudyRow row = EstimationSummary
            .Table(["m"], [("x", 2)], [.. fits.Select(fit => EstimationSummary.Numbers(fit, 2))])
            .Rows[0];

        Cohorts.AssertClose([2, 1, Math.Sqrt(8), 1.5, 0.5, 2], row.Figures.Select(figure => figure.Value), 1e-12);
        Assert.Equal(2, row.Figures[1].Error!.Value, 1e-12);
    }

    [Fact]
    public void Monte_Carlo_errors_match_the_spread_of_repeated_studies()
    {
        double[][] studies =
        [
            .. Enumerable
                .Range(0, 600)
                .Select(k => new RandomSource(1, k))
                .Select(random => Enumerable.Range(0, 100).Select(_ => random.Gamma(6)).ToArray()),
        ];
        foreach (
            Func<double[], Figure> summary in new Func<double[], Figure>[]
            {
                Figure.Mean,
                Figure.Median,
                Figure.StandardDeviation,
            }
        )
        {
            Figure[] figures = [.. studies.Select(summary)];
            Assert.Equal(
                1,
                figures.Average(figure => figure.Error!.Value)
                    / figures.Select(figure => figure.Value).StandardDeviation(),
                0.13
            );
        }
    }

    [Fact]
    public void Each_distribution_has_its_mean_and_variance()
    {
        var random = new RandomSource(3);
        (Func<double> Draw, double Mean, double Variance)[] laws =
        [
            (() => random.Uniform(1, 4), 2.5, 0.75),
            (() => random.Index(4), 1.5, 1.25),
            (() => random.Exponential(2), 0.5, 0.25),
            (() => random.Normal(1, 3), 1, 9),
            (() => random.Gamma(0.5, 2), 0.25, 0.125),
            (() => random.Poisson(3), 3, 3),
            (() => random.Poisson(80), 80, 80),
            (() => random.Weibull(2, 0.5, Math.Log(4)), Math.Sqrt(Math.PI) / 2, 1 - Math.PI / 4),
            (() => random.Times(3, 0, 1)[0], 0.25, 0.0375),
        ];
        foreach (var (draw, mean, variance) in laws)
        {
            double[] values = [.. Enumerable.Range(0, 40_000).Select(_ => draw())];
            Assert.Equal(mean, values.Mean(), 4 * Math.Sqrt(variance / 40_000));
            Assert.Equal(variance, values.Variance(), 0.07 * variance);
        }
    }

    private static StudyResult Study(
        string settings,
        int dataSets,
        int threads = 1,
        BackendKind backend = BackendKind.Cpu
    ) =>
        Simulation.Study(
            "normal-small",
            new()
            {
                Settings = Set(settings),
                DataSets = dataSets,
                Threads = threads,
                Backend = backend,
            }
        );

    private static double[] Values(StudyResult study) =>
        [.. study.Tables.SelectMany(table => table.Rows).SelectMany(row => row.Figures).Select(figure => figure.Value)];
}
