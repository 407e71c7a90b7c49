using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class BaselineTests
{
    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu, Threads = 1 };

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Cell_scores_are_the_derivatives_of_the_likelihood_with_a_cut_at_every_edge(bool weighted)
    {
        Cohort cohort = Cohorts.Random(150, 2, 5, exact: 0.3, truncated: true, weighted: weighted);
        FitResult fit = Survival.Fit(cohort, Default with { Model = new PiecewiseModel { Cuts = [0.7] } });
        using var job = new Job(new CpuBackend(1));
        var data = IntervalData.From(cohort, job);
        var grid = new CellGrid(data, [0.7]);
        var cells = new CellScores(data, grid, fit.BaselineAtMeans!, CellScores.Predictors(data, fit), stratum: 0);

        IReadOnlyList<double> rates = ((PiecewiseBaseline)fit.BaselineAtMeans!).Rates;
        FitResult fine = fit with
        {
            BaselineAtMeans = new PiecewiseBaseline(
                grid.Edges[1..^1],
                [.. grid.Edges[1..].Select(end => rates[end <= 0.7 ? 0 : 1])]
            ),
        };
        int[] some = [0, 7, grid.Count / 2, grid.Count - 1];
        double[] RowScores(int cell) =>
            [
                .. Enumerable
                    .Range(0, cohort.Count)
                    .Select(row => new Oracle(cohort.Take([row]) with { Weights = null }, fine).Score(2 + cell)),
            ];
        double[][] scores = Array.ConvertAll(some, RowScores);
        double Total(Func<int, double> term) =>
            Enumerable.Range(0, cohort.Count).Sum(row => (cohort.Weights?[row] ?? 1) * term(row));
        foreach ((int a, int cell) in some.Index())
        {
            Assert.Equal(Total(row => scores[a][row]), cells.Score[cell], 1e-6);
            foreach ((int b, int other) in some.Index())
                Assert.Equal(Total(row => scores[a][row] * scores[b][row]), cells.Products[cell][other], 1e-6);
        }
    }

    [Fact]
    public void Four_visits_get_four_pieces_and_the_saturated_likelihood()
    {
        double[] counts = [12, 45, 80, 61, 230];
        var table = new Cohort([0, 10, 20, 30, 40], [10, 20, 30, 40, double.PositiveInfinity], []) { Weights = counts };
        foreach (
            PiecewiseModel model in new PiecewiseModel[]
            {
                new(),
                new() { Pieces = 4 },
            }
        )
        {
            FitResult fit = Survival.Fit(table, Default with { Model = model });
            Assert.Equal(counts.Sum(count => count * Math.Log(count / counts.Sum())), fit.LogLikelihood, 1e-6);
            Assert.Empty(fit.Warnings);
        }

        FitResult five = Survival.Fit(table, Default with { Model = new PiecewiseModel { Pieces = 5 } });
        Assert.Contains("The visit times support only 4 of the 5 pieces.", five.Warnings);
    }

    [Fact]
    public void Four_pieces_that_fit_are_kept()
    {
        Cohort cohort = Cohorts.Random(3000, 3, 1);
        FitResult fit = Survival.Fit(cohort, Default),
            four = Survival.Fit(cohort, Default with { Model = new PiecewiseModel { Pieces = 4 } });
        Assert.Equal(four.LogLikelihood, fit.LogLikelihood);
        Assert.False(Piecewise(fit).IsRefined);
    }

    [Fact]
    public void An_outcome_that_starts_late_gets_its_early_quantile()
    {
        Cohort cohort = Childhood(4000, covariates: 1);
        FitResult fit = Survival.Fit(cohort, Default);
        SubjectPrediction unexposed = fit.Predict([new("x0", [0])], new() { Times = [6], Quantiles = [0.05] }).Subjects[
            0
        ];
        Assert.Equal(1, unexposed.Survival[0].Estimate, 1e-3);
        Assert.Equal(7 + 4 * Math.Sqrt(-Math.Log(0.95)), unexposed.Quantiles[0].Estimate, 0.2);
        Assert.True(Piecewise(fit).IsRefined);
        Assert.Empty(fit.Warnings);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(60)]
    public void Selection_and_every_back_end_get_the_cuts_of_the_fit(int covariates)
    {
        Cohort cohort = Childhood(1000, covariates);
        PiecewiseBaseline fitted = Piecewise(Survival.Fit(cohort, Default));
        Assert.True(fitted.IsRefined);
        Assert.Equal(fitted.Cuts, Piecewise(Survival.Select(cohort, new() { Lambdas = [0.05], Threads = 2 })).Cuts);
        Assert.Equal(
            fitted.Cuts,
            Piecewise(Survival.Fit(cohort, new() { Backend = TestBackends.Require(BackendKind.OpenCL) })).Cuts
        );
    }

    [Fact]
    public void The_cuts_do_not_depend_on_the_unit_of_time_or_on_rows_being_counted()
    {
        Cohort cohort = Childhood(600, covariates: 1);
        Cohort doubled = cohort.Take([.. Enumerable.Range(0, 600), .. Enumerable.Range(0, 600)]);
        Cohort counted = cohort with
        {
            Left = [.. cohort.Left.Select(time => 1024 * time)],
            Right = [.. cohort.Right.Select(time => 1024 * time)],
            Weights = [.. Enumerable.Repeat(2.0, 600)],
        };
        Assert.Equal(
            Piecewise(Survival.Fit(doubled, Default)).Cuts.Select(cut => 1024 * cut),
            Piecewise(Survival.Fit(counted, Default)).Cuts
        );
    }

    [Fact]
    public void Rejected_shapes_are_kept_as_asked_and_warned_of()
    {
        Cohort cohort = Childhood(2000, covariates: 2).Named();
        foreach (
            EventModel model in new EventModel[]
            {
                new PiecewiseModel { Pieces = 4 },
                new PiecewiseModel { Cuts = [9, 10, 12] },
                new WeibullModel(),
            }
        )
        {
            FitResult fit = Survival.Fit(cohort, Default with { Model = model });
            Assert.True(
                fit.BaselineAtMeans is WeibullBaseline or PiecewiseBaseline { Rates.Count: 4, IsRefined: false }
            );
            var selection = new SelectOptions { Model = model, Lambdas = [0.02] };
            MarkerSet markers = Screens.Table(cohort, row => row % 3, row => row % 5);
            IReadOnlyList<string>[] all =
            [
                fit.Warnings,
                Survival.Select(cohort, selection).Warnings,
                Survival.SelectMarkers(cohort, markers, selection).Warnings,
                Screens.Run(cohort, markers, Screens.On(BackendKind.Cpu) with { Model = model }).Warnings,
            ];
            Assert.All(all, warnings =>
                Assert.Contains(warnings, warning =>
                    warning.Contains("data reject") && warning.Contains("--model transformation")
                )
            );
        }
    }

    [Theory]
    [InlineData(0.5, 1, true)]
    [InlineData(0.5, 0.01, false)]
    [InlineData(0.01, 1, false)]
    public void Heaped_exact_times_are_warned_of_where_they_shrink_effects(double rate, double rounding, bool warned)
    {
        var random = new RandomSource(4);
        double[] x = [.. Enumerable.Range(0, 4000).Select(_ => random.Normal())];
        double[] times =
        [
            .. x.Select(value => rounding * Math.Ceiling(random.Exponential(rate * Math.Exp(0.5 * value)) / rounding)),
        ];
        var cohort = new Cohort(
            [.. times.Select(time => Math.Min(time, 8))],
            [.. times.Select(time => time > 8 ? double.PositiveInfinity : time)],
            [new("x", x)]
        );
        foreach (EventModel model in new EventModel[] { new PiecewiseModel(), new WeibullModel() })
            Assert.Equal(
                warned,
                Survival.Fit(cohort, Default with { Model = model }).Warnings.Any(warning => warning.Contains("heaped"))
            );
        double free = Survival.Fit(cohort, Default with { Model = new TransformationModel() }).Coefficients[0].Estimate;
        Assert.Equal(warned, Survival.Fit(cohort, Default).Coefficients[0].Estimate < 0.95 * free);
    }

    [Fact]
    public void After_late_entry_predictions_are_conditional_on_the_first_entry_and_say_so()
    {
        RealisticCohort drawn = new RealisticScenario(2)
        {
            Subjects = 6000,
            AgeScale = true,
            LateEntry = true,
            Shape = 2,
            EventShare = 0.4,
        }.Draw();
        double start = drawn.Cohort.TruncateLeft!.Min();
        Covariate[] centres =
        [
            .. RealisticCohorts.Names.Zip(RealisticCohorts.Centres, (name, centre) => new Covariate(name, [centre])),
        ];
        foreach (
            EventModel model in new EventModel[] { new PiecewiseModel(), new WeibullModel(), new TransformationModel() }
        )
        {
            FitResult fit = Survival.Fit(drawn.Cohort, Default with { Model = model });
            PredictionResult predicted = fit.Predict(centres, new() { Times = [30, 65], Quantiles = [0.5] });
            SubjectPrediction subject = predicted.Subjects[0];
            Assert.Equal(start, fit.Baseline!.Start);
            Assert.Equal(1, subject.Survival[0].Estimate);
            Assert.Equal(drawn.Survival(65) / drawn.Survival(start), subject.Survival[1].Estimate, 0.05);
            Assert.Equal(0.5, drawn.Survival(subject.Quantiles[0].Estimate) / drawn.Survival(start), 0.05);
            Assert.Contains(predicted.Warnings, warning => warning.Contains($"conditional on no event by {start:G6}"));
        }

        Assert.Contains(Survival.Curve(drawn.Cohort).Warnings, warning =>
            warning.Contains($"conditional on no event by {start:G6}")
        );
    }

    [Fact]
    public void The_conditional_Weibull_gradient_is_the_numerical_one()
    {
        double LogHazard(double rate, double shape) =>
            Math.Log(
                Math.Pow(0.01 * Math.Exp(rate) * 70, 4 * Math.Exp(shape))
                    - Math.Pow(0.01 * Math.Exp(rate) * 60, 4 * Math.Exp(shape))
            );
        var baseline = new WeibullBaseline(4, 0.01) { Start = 60 };
        Assert.Equal(Math.Exp(LogHazard(0, 0)), baseline.CumulativeHazard(70), 1e-12);
        double[] numerical =
        [
            1,
            (LogHazard(1e-6, 0) - LogHazard(-1e-6, 0)) / 2e-6,
            (LogHazard(0, 1e-6) - LogHazard(0, -1e-6)) / 2e-6,
        ];
        Cohorts.AssertClose(numerical, baseline.LogCumulativeHazardGradient(70, 0), 1e-7);
    }

    [Fact]
    public void One_early_event_after_late_entry_gets_no_piece_of_its_own()
    {
        // Turnbull's curve falls by a third in the first month, when three subjects have entered.
        RealisticCohort drawn = (RealisticScenario.Any(10) with { LateEntry = true }).Draw();
        Covariate[] centres =
        [
            .. RealisticCohorts.Names.Zip(RealisticCohorts.Centres, (name, centre) => new Covariate(name, [centre])),
        ];
        PredictionResult predicted = Survival.Fit(drawn.Cohort, Default).Predict(centres, new() { Times = [1] });
        Assert.Equal(drawn.Survival(1), predicted.Subjects[0].Survival[0].Estimate, 0.05);
    }

    [Fact]
    public void A_curve_that_starts_with_one_early_entrant_is_warned_of()
    {
        Cohort cohort = new RealisticScenario(3)
        {
            AgeScale = true,
            LateEntry = true,
            Shape = 1,
        }
            .Draw()
            .Cohort;
        FitOptions options = Default with { Model = new WeibullModel() };
        bool Warned(Cohort data) =>
            Survival.Fit(data, options).Warnings.Any(warning => warning.Contains("subjects entered before"));
        Assert.False(Warned(cohort));
        Assert.True(Warned(cohort with { TruncateLeft = [5, .. cohort.TruncateLeft!.Skip(1)] }));
    }

    private static PiecewiseBaseline Piecewise(FitResult fit) => (PiecewiseBaseline)fit.BaselineAtMeans!;

    /// <summary>
    /// No event before the age of 7, and then H(t) = {(t − 7)/4}². Visits come about yearly, and only the first
    /// covariate acts.
    /// </summary>
    private static Cohort Childhood(int subjects, int covariates)
    {
        var random = new RandomSource(subjects);
        double[][] x =
        [
            .. Enumerable
                .Range(0, covariates)
                .Select(_ => Enumerable.Range(0, subjects).Select(_ => random.Normal()).ToArray()),
        ];
        double[] left = new double[subjects],
            right = new double[subjects];
        for (int i = 0; i < subjects; i++)
        {
            double time = 7 + 4 * Math.Sqrt(random.Exponential(Math.Exp(0.5 * x[0][i])));
            while (right[i] < time && right[i] < 15)
                (left[i], right[i]) = (right[i], Math.Round(right[i] + random.Uniform(0.7, 1.3), 2));
            (left[i], right[i]) = right[i] < time ? (right[i], double.PositiveInfinity) : (left[i], right[i]);
        }

        return new(left, right, [.. x.Select((values, j) => new Covariate($"x{j}", values))]);
    }
}
