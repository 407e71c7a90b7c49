using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>Results that go beyond what the data can say are marked.</summary>
public class LimitsOfDataTests
{
    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu, Threads = 1 };

    // Half are cured: the curve is level at about a half from time 2 to the last visit at 10, but for one event.
    private static readonly Cohort Cured = new([0, 1, 2, 10], [1, 2, 10, double.PositiveInfinity], [])
    {
        Weights = [300, 200, 1, 500],
    };

    [Fact]
    public void A_quantile_far_past_the_data_has_no_lower_limit_within_them()
    {
        FitResult fit = Survival.Fit(Cured, Default with { Model = new PiecewiseModel { Cuts = [1, 2] } });
        PredictionResult result = fit.Predict([new("any", [0])], new() { Times = [10], Quantiles = [0.9, 0.505] });
        SubjectPrediction subject = result.Subjects[0];
        Assert.True(subject.Survival[0].Lower > 0.45);
        Assert.InRange(subject.Quantiles[0].Lower!.Value, 10, subject.Quantiles[0].Estimate);

        // The curve's own interval holds 0.495 from just before time 2 on.
        Assert.InRange(subject.Quantiles[1].Lower!.Value, 1.7, 2);
        Assert.Contains(result.Warnings, warning => warning.Contains("after 10, the last time"));
    }

    [Theory]
    [InlineData("piecewise")]
    [InlineData("weibull")]
    [InlineData("transformation")]
    public void Only_times_past_the_last_visit_are_called_extrapolated(string name)
    {
        EventModel model = name switch
        {
            "piecewise" => new PiecewiseModel(),
            "weibull" => new WeibullModel(),
            _ => new TransformationModel(),
        };
        FitResult fit = Survival.Fit(Cured, Default with { Model = model });
        bool Warns(double time) =>
            fit.Predict([new("any", [0])], new() { Times = [time] }).Warnings.Any(w => w.Contains("extrapolated"));
        Assert.False(Warns(10));
        Assert.True(Warns(10.5));
    }

    [Fact]
    public void Survival_before_the_first_entry_is_certain()
    {
        var late = new Cohort([5, 6, 7], [6, 7, double.PositiveInfinity], [])
        {
            Weights = [30, 20, 50],
            TruncateLeft = [5, 5, 5],
        };
        PredictionResult result = Survival.Fit(late, Default).Predict([new("any", [0])], new() { Times = [3] });
        Assert.Equal(new(1, 1, 1), result.Subjects[0].Survival[0]);
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("no interval"));
    }

    [Fact]
    public void Weights_that_cannot_be_counts_draw_a_warning()
    {
        Cohort plain = Cohorts.Random(200, 2, 3);
        Cohort sample = plain with { Weights = [.. Enumerable.Range(0, 200).Select(row => 2.5 + row % 3)] };
        string[] ids = [.. Enumerable.Range(0, 200).Select(row => $"{row}")];
        bool Warns(Cohort cohort, EventModel model) =>
            Survival
                .Fit(cohort, Default with { Model = model })
                .Warnings.Any(warning => warning.Contains("sampling weights"));
        Assert.All<EventModel>(
            [new PiecewiseModel(), new WeibullModel(), new TransformationModel(), new MarginalModel()],
            model =>
            {
                Assert.True(Warns(sample, model));
                Assert.False(Warns(plain with { Weights = [.. sample.Weights!.Select(weight => 2 * weight)] }, model));
            }
        );
        Assert.True(Warns(sample with { Clusters = ids }, new MarginalModel()));
        Assert.True(Warns(sample with { Clusters = ids }, new MixedModel()));
        Assert.Contains(Survival.Curve(sample, new() { Bootstrap = 5 }).Warnings, warning =>
            warning.Contains("sampling weights")
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu, SolverKind.Newton)]
    [InlineData(BackendKind.Cpu, SolverKind.Em)]
    [InlineData(BackendKind.OpenCL, SolverKind.Newton)]
    public void A_piece_with_one_event_does_not_decide_cross_validation(BackendKind kind, SolverKind solver)
    {
        // Those who outlive time 3 are cured, but for one. The weak effect is worth less than that event costs at a
        // rate of zero.
        Cohort drawn = Cohorts.Random(1500, 1, 5, exact: 0);
        var random = new RandomSource(5, 1);
        int last = Enumerable.Range(0, drawn.Count).First(row => double.IsInfinity(drawn.Right[row]));
        Cohort cohort = drawn with
        {
            Left =
            [
                .. drawn.Left.Select(
                    (left, row) =>
                        row == last ? 5
                        : double.IsInfinity(drawn.Right[row]) ? 10
                        : left
                ),
            ],
            Right = [.. drawn.Right.Select((right, row) => row == last ? 6 : right)],
            Covariates = [new("weak", [.. drawn.Covariates[0].Values.Select(value => value + 5 * random.Normal())])],
        };
        var options = new SelectOptions
        {
            Backend = TestBackends.Require(kind),
            Solver = solver,
            Model = new PiecewiseModel { Cuts = [1, 4] },
        };
        FitResult fit = Survival.Select(cohort, options);
        Assert.NotEqual(0, fit.Coefficients[0].Estimate);

        // Holding out costs about one unit for each of the four parameters, and a few for that event.
        Assert.All(fit.Selection!.Path, point =>
            Assert.InRange(point.LogLikelihood - point.CrossValidation!.Value, -2, 12)
        );
    }

    [Fact]
    public void The_bootstrap_names_the_level_that_its_failed_replicates_lack()
    {
        Cohort cohort = Cohorts.Random(200, 2, 3);
        int[] rows = [.. Enumerable.Range(0, cohort.Count).Where(row => cohort.Left[row] > 0)];
        int[] carriers =
        [
            rows.First(row => double.IsFinite(cohort.Right[row])),
            .. rows.Where(row => double.IsInfinity(cohort.Right[row])).Take(8),
        ];
        FitResult fit = Survival.Fit(
            cohort.With("rare", row => carriers.Contains(row) ? 1 : 0),
            Default with
            {
                Bootstrap = 40,
            }
        );

        // A replicate misses the one event with a chance of 1/e.
        Assert.InRange(fit.Bootstrap!.Failed, 6, 24);
        Assert.Contains(fit.Warnings, warning => warning.Contains("no finite estimate for rare,"));
    }
}
