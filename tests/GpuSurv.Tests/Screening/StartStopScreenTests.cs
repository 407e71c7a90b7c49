using GpuSurv.Data.Results;

namespace GpuSurv.Tests;

public class StartStopScreenTests
{
    private const int Subjects = 600;

    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu) with
    {
        Filter = new() { MinAlleleCount = 3 },
    };
    private static readonly PiecewiseModel Piecewise = new() { Cuts = [1.5, 3] };

    // The last ten subjects have no markers.
    private static readonly SimulatedGenotypes Rare = new(Subjects - 10, 30, 1, 0.004, 0.03, 0.02);
    private static readonly SimulatedGenotypes Common = new(Subjects - 10, 12, 2, 0.1, 0.9, 0.02);

    private static readonly Dictionary<string, EventModel> Models = new()
    {
        ["piecewise"] = Piecewise,
        ["weibull"] = new WeibullModel(),
        ["cox"] = new TransformationModel(),
        ["proportional odds"] = new TransformationModel { Transforms = [Transform.ProportionalOdds] },
    };

    [Theory]
    [InlineData("piecewise", false)]
    [InlineData("piecewise", true)]
    [InlineData("weibull", true)]
    [InlineData("cox", false)]
    [InlineData("cox", true)]
    [InlineData("proportional odds", false)]
    public void Splitting_follow_up_changes_no_result(string model, bool exact)
    {
        Cohort whole = Draw(exact),
            split = Split(whole);
        MarkerSet table = Screens.Table(
            whole,
            i => Math.Exp(2 * Math.Sin(i)),
            i =>
                i % 9 == 0 ? double.NaN
                : i % 40 == 1 ? 1
                : 0
        );
        HashSet<(PValueSource, bool)> routes = [];
        foreach (MarkerSet markers in new[] { Rare, Common, table })
        {
            ScreenOptions options = Cpu with
            {
                Model = Models[model],
                RefitBelow = 0.02,
                Filter = Cpu.Filter with { MaxMissing = 0.2 },
            };
            ScreenResult expected = Screens.Run(whole, markers, options),
                actual = Screens.Run(split, markers, options);
            Cohorts.AssertClose(expected.Numbers(), actual.Numbers(), 1e-4);
            Assert.Equal(
                expected.Markers.Select(row => (row.Source, row.CarrierEvents)),
                actual.Markers.Select(row => (row.Source, row.CarrierEvents))
            );
            Assert.Equal((expected.Subjects, expected.NullFit.Subjects), (actual.Subjects, actual.NullFit.Subjects));
            Assert.Equal(expected.Warnings.Count, actual.Warnings.Count);
            routes.UnionWith(actual.Markers.Select(row => (row.Source, row.Refitted)));
        }

        HashSet<(PValueSource, bool)> all =
        [
            (PValueSource.Score, false),
            (PValueSource.Saddlepoint, false),
            (PValueSource.Saddlepoint, true),
        ];
        Assert.Superset(all, routes);
    }

    [Theory]
    [InlineData("piecewise")]
    [InlineData("proportional odds")]
    public void With_a_changing_covariate_a_marker_has_the_estimate_and_likelihood_ratio_of_a_fit(string model)
    {
        Cohort rows = Split(Draw(exact: false));
        rows = rows.With("dose", row => rows.TruncateLeft![row] * (row % 3));
        var markers = new SimulatedGenotypes(Subjects, 2, 3, 0.3, 0.5);
        ScreenOptions options = Cpu with { Model = Models[model] };
        MarkerResult First(ScreenOptions chosen) => Screens.Run(rows, markers, chosen).Markers.First();
        FitResult Fit(Cohort cohort) =>
            Survival.Fit(
                cohort,
                new() { Model = options.Model, Backend = options.Backend },
                null,
                TestContext.Current.CancellationToken
            );
        FitResult without = Fit(rows),
            with = Fit(rows.With(markers, [0]));
        double negLog10P = -LogTails.ChiSquare(2 * (with.LogLikelihood - without.LogLikelihood), 1) / Math.Log(10);
        Assert.Equal(with.Coefficients[^1].Estimate, First(options with { Test = MarkerTest.Wald }).Estimates[0], 1e-5);
        Assert.Equal(negLog10P, First(options).NegLog10P, 0.02);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(5)]
    public void Nor_does_it_change_a_joint_model(int? keep)
    {
        Cohort whole = Draw(exact: false);
        var options = new SelectOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = Piecewise,
            Unpenalized = ["x"],
            Tune = TuningRule.Bic,
        };
        FitResult Select(Cohort cohort) =>
            Survival.SelectMarkers(
                cohort,
                Rare,
                options,
                new() { Keep = keep },
                null,
                TestContext.Current.CancellationToken
            );
        FitResult expected = Select(whole),
            actual = Select(Split(whole));
        Assert.Equal(expected.Markers, actual.Markers);
        Assert.Contains(actual.SelectedMarkers!, each => each.Marker.Id == "rs0");
        Assert.Equal(expected.Coefficients.Select(c => c.Name), actual.Coefficients.Select(c => c.Name));
        Cohorts.AssertClose(expected.Estimates(), actual.Estimates(), 1e-4);
        Cohorts.AssertClose(
            expected.SelectedMarkers!.Select(each => each.Mean),
            actual.SelectedMarkers!.Select(each => each.Mean),
            1e-12
        );
    }

    [Fact]
    public void Rows_that_make_no_subject_are_refused()
    {
        Cohort rows = Split(Draw(exact: false));
        string Refusal(Cohort cohort) => Assert.Throws<InputException>(() => Screens.Run(cohort, Rare)).Message;
        Assert.Contains("must not overlap", Refusal(rows with { TruncateLeft = new double[rows.Count] }));
        Assert.Contains("is repeated in the cohort", Refusal(rows with { TruncateLeft = null }));
        Assert.Contains("one weight", Refusal(rows with { Weights = [.. rows.Left.Select(left => 1 + left)] }));
        Assert.Contains(
            "truncated on the right",
            Refusal(rows with { TruncateRight = [.. rows.Left.Select(_ => 100.0)] })
        );
    }

    /// <summary>Weighted, with late entry and yearly visits. The first rare marker has a strong effect.</summary>
    private static Cohort Draw(bool exact)
    {
        var random = new Random(1);
        double[] hit = Rare.Column(0),
            left = new double[Subjects],
            right = new double[Subjects];
        double[] x = [.. left.Select(_ => 3 * random.NextDouble())],
            entry = [.. left.Select(_ => (double)random.Next(2))];
        for (int i = 0; i < Subjects; i++)
        {
            double rate = 0.04 * Math.Exp(x[i] + (hit.ElementAtOrDefault(i) > 0 ? 2.5 : 0));
            double time = entry[i] - Math.Log(random.NextDouble()) / rate,
                end = entry[i] + random.Next(2, 6);
            (left[i], right[i]) =
                time > end ? (end, double.PositiveInfinity)
                : exact ? (time, time)
                : (Math.Floor(time), Math.Ceiling(time));
        }

        return new Cohort(left, right, [new("x", x)])
        {
            Ids = [.. x.Select((_, i) => $"s{i}")],
            TruncateLeft = entry,
            Weights = [.. x.Select((_, i) => 1.0 + i % 2)],
        };
    }

    /// <summary>Cuts each subject's event-free time at some whole years, and lists the rows backwards.</summary>
    private static Cohort Split(Cohort cohort)
    {
        var random = new Random(2);
        List<(int Subject, double Start, double Left, double Right)> rows = [];
        for (int i = 0; i < cohort.Count; i++)
        {
            double start = cohort.TruncateLeft![i];
            for (double stop = start + 1; stop <= cohort.Left[i]; stop++)
            {
                if (random.Next(3) == 0 || (stop == cohort.Left[i] && double.IsInfinity(cohort.Right[i])))
                    continue;
                rows.Add((i, start, stop, double.PositiveInfinity));
                start = stop;
            }

            rows.Add((i, start, cohort.Left[i], cohort.Right[i]));
        }

        rows.Reverse();
        T[] Shared<T>(IReadOnlyList<T> values) => [.. rows.Select(row => values[row.Subject])];
        return new Cohort(
            [.. rows.Select(row => row.Left)],
            [.. rows.Select(row => row.Right)],
            [new("x", Shared(cohort.Covariates[0].Values))]
        )
        {
            Ids = Shared(cohort.Ids!),
            TruncateLeft = [.. rows.Select(row => row.Start)],
            Weights = Shared(cohort.Weights!),
        };
    }
}
