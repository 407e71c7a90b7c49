namespace GpuSurv.Tests;

/// <summary>Ordinary data that break other tools: each gives a verified optimum or a true explanation.</summary>
public class AwkwardDataTests
{
    private const double Never = double.PositiveInfinity;

    private static readonly Cohort Usual = Cohorts.Random(120, 3, 20);

    public static MatrixTheoryData<string, bool> Shapes =>
        new(
            ["no exact times", "only exact times", "one visit", "no censoring", "ties", "narrow", "correlated"],
            [false, true]
        );

    [Theory]
    [MemberData(nameof(Shapes))]
    public void Unusual_shapes_of_data_reach_the_maximum(string shape, bool weibull)
    {
        Cohort exact = Cohorts.Random(120, 3, 21, exact: 1);
        Cohort Recode(Func<int, double, double, (double, double)> interval)
        {
            (double Left, double Right)[] ends =
            [
                .. exact.Left.Select((left, row) => interval(row, left, exact.Right[row])),
            ];
            return exact with { Left = [.. ends.Select(end => end.Left)], Right = [.. ends.Select(end => end.Right)] };
        }

        Cohort cohort = shape switch
        {
            "no exact times" => Cohorts.Random(120, 3, 21, exact: 0),
            "only exact times" => Recode((_, left, _) => (left, left)),
            "one visit" => Recode(
                (row, _, right) => 0.1 + row / 100.0 is var visit && right <= visit ? (0, visit) : (visit, Never)
            ),
            "no censoring" => Usual.Take(Enumerable.Range(0, 120).Where(row => Usual.Right[row] < Never)),
            "ties" => Recode((_, left, right) => (Math.Floor(left), Math.Floor(right) + 1)),
            "narrow" => Recode((_, left, right) => (left, right + 1e-13)),
            _ => Cohorts.Random(120, 3, 21, correlation: 0.99),
        };
        var options = new FitOptions { Model = weibull ? new WeibullModel() : new PiecewiseModel { Pieces = 2 } };
        FitResult fit = Survival.Fit(cohort, options);

        Assert.True(fit.Converged);
        var oracle = new Oracle(shape == "narrow" ? exact : cohort, fit);
        Assert.All(Enumerable.Range(0, oracle.Estimate.Length), j => Assert.Equal(0, oracle.Score(j), 1e-5));
    }

    [Fact]
    public void Three_subjects_have_a_rate_worked_on_paper()
    {
        // With q = exp(−rate) the likelihood is (1 − q)·(q − q²)·q², largest at q = 3/5.
        var cohort = new Cohort([0, 1, 2], [1, 2, Never], []);
        Assert.Equal(
            -Math.Log(0.6),
            (
                (PiecewiseBaseline)Survival.Fit(cohort, new() { Model = new PiecewiseModel { Pieces = 1 } }).Baseline!
            ).Rates[0],
            1e-8
        );
        Assert.Contains(
            "only 3 subjects",
            Assert.Throws<InputException>(() => Survival.Select(cohort.With("x", row => row % 2))).Message
        );
    }

    [Fact]
    public void Constant_and_repeated_columns_are_left_out_and_named()
    {
        Cohort cohort = Usual.With("same", _ => 7).With("twin", row => 3 - 2 * Usual.Covariates[1].Values[row]);
        FitResult fit = Survival.Fit(cohort);

        Cohorts.AssertClose([.. Survival.Fit(Usual).Estimates(), double.NaN, double.NaN], fit.Estimates(), 1e-8);
        Assert.Contains(fit.Warnings, warning => warning.Contains("constant: same"));
        Assert.Contains(fit.Warnings, warning => warning.Contains("earlier columns: twin"));
        var lasso = new SelectOptions { Lambdas = [0.02] };
        Assert.Equal(Survival.Select(Usual, lasso).LogLikelihood, Survival.Select(cohort, lasso).LogLikelihood, 1e-6);
    }

    [Theory]
    [InlineData(BackendKind.Cpu, true, 1, 120)]
    [InlineData(BackendKind.Cpu, true, 4, 120)]
    [InlineData(BackendKind.Cpu, false, 1, 120)]
    [InlineData(BackendKind.Cpu, false, 15, 120)]
    [InlineData(BackendKind.Cpu, true, 2, 30000)]
    [InlineData(BackendKind.Cpu, false, 2, 30000)]
    [InlineData(BackendKind.OpenCL, false, 3, 120)]
    public void Carriers_who_all_or_never_have_the_event_give_an_infinite_estimate(
        BackendKind kind,
        bool all,
        int carriers,
        int subjects
    )
    {
        Cohort cohort = Cohorts.Random(subjects, 2, 22);
        HashSet<int> rows =
        [
            .. Enumerable
                .Range(0, subjects)
                .Where(row => all ? cohort.Left[row] == 0 : cohort.Right[row] == Never)
                .Take(carriers),
        ];
        cohort = cohort.With("marker", row => rows.Contains(row) ? 1 : 0);
        FitResult fit = Survival.Fit(cohort, new() { Backend = TestBackends.Require(kind) });

        Assert.False(fit.Converged);
        Assert.Equal(all ? Never : -Never, fit.Coefficients[2].Estimate);
        Assert.True(double.IsFinite(fit.Coefficients[0].Estimate) && fit.Coefficients[0].StandardError is null);
        Assert.Contains(fit.Warnings, warning => warning.Contains("infinite for marker"));
        Assert.False(Survival.Select(cohort, new() { Unpenalized = ["marker"] }).Converged);
        Assert.True(Survival.Select(cohort, new() { Lambdas = [0.001] }).Converged);
    }

    [Fact]
    public void A_covariate_that_is_the_event_itself_never_converges()
    {
        List<FitResult> fits = [];
        for (int seed = 0; seed < 12; seed++)
        {
            Cohort cohort = Cohorts.Random(200 + 100 * seed, 1, seed);
            fits.Add(Survival.Fit(cohort.With("event", row => cohort.Right[row] < Never ? 1 : 0)));
        }

        Assert.All(fits, fit => Assert.False(fit.Converged));
        Assert.Contains(fits, fit => fit.Coefficients[1].Estimate == Never);
    }

    [Fact]
    public void A_covariate_that_ranks_the_times_stops_a_free_baseline_with_a_reason()
    {
        Cohort cohort = Cohorts.Random(300, 0, 24, exact: 0);
        FitResult fit = Survival.Fit(
            cohort.With("left", row => cohort.Left[row]),
            new() { Model = new TransformationModel() }
        );
        Assert.False(fit.Converged);
        Assert.Contains(fit.Warnings, warning =>
            warning.Contains("determine the event times") || warning.Contains("infinite for left")
        );
    }

    [Fact]
    public void Retuned_replicates_fail_where_an_unpenalised_covariate_has_no_carrier()
    {
        int carrier = Enumerable.Range(0, 120).First(row => Usual.Left[row] > 0 && Usual.Right[row] < Never);
        Cohort cohort = Usual.With("rare", row => row == carrier ? 1 : 0);
        var options = new SelectOptions
        {
            Unpenalized = ["rare"],
            Lambdas = [0.1, 0.03],
            Tune = TuningRule.Bic,
            Bootstrap = 40,
        };
        int failed = Survival.Select(cohort, options).Bootstrap!.Failed;

        // A subject is missing from 37% of the replicates.
        Assert.InRange(failed, 6, 24);
        Assert.Equal(failed, Survival.Select(cohort, options with { Retune = true }).Bootstrap!.Failed);
    }

    [Fact]
    public void Models_that_take_ids_as_clusters_do_not_warn_of_their_repeats()
    {
        Cohort pairs = Cohorts.Random(120, 1, 20, exact: 0) with
        {
            Ids = [.. Enumerable.Range(0, 120).Select(row => $"s{row / 2}")],
        };
        foreach (EventModel model in (EventModel[])[new MarginalModel(), new MixedModel()])
            Assert.DoesNotContain(Survival.Fit(pairs, new() { Model = model }).Warnings, warning =>
                warning.Contains("rows repeat")
            );
    }

    [Fact]
    public void Repeated_ids_draw_a_warning()
    {
        Assert.Empty(
            Survival.Fit(Usual with { Ids = [.. Enumerable.Range(0, 120).Select(row => $"s{row}")] }).Warnings
        );
        Assert.StartsWith(
            "20 of the rows repeat",
            Assert.Single(
                Survival.Fit(Usual with { Ids = [.. Enumerable.Range(0, 120).Select(row => $"s{row % 100}")] }).Warnings
            )
        );
    }

    [Theory]
    [InlineData(SolverKind.Newton)]
    [InlineData(SolverKind.Em)]
    public void A_piece_with_no_events_has_rate_zero(SolverKind solver)
    {
        Cohort cohort = Cohorts.Random(120, 2, 23, exact: 1);
        cohort = cohort.Take(Enumerable.Range(0, 120).Where(row => cohort.Right[row] is < 0.4 or > 0.6));
        FitResult fit = Survival.Fit(
            cohort,
            new()
            {
                Model = new PiecewiseModel { Cuts = [0.4, 0.6] },
                Solver = solver,
                Bootstrap = 5,
            }
        );

        Assert.True(fit.Converged);
        Assert.Equal((0, 0), (((PiecewiseBaseline)fit.Baseline!).Rates[1], fit.Bootstrap!.Failed));
        Assert.Equal(0, new Oracle(cohort, fit).Score(0), 1e-5);
        Assert.Contains(fit.Warnings, warning => warning.Contains("estimated as zero"));
    }

    [Fact]
    public void Default_cuts_leave_the_last_piece_some_hazard_however_large_the_last_fall()
    {
        // Four events among twenty, then one of the last two: that fall is half of what is left.
        double[] left = [1, 2, 3, 4, .. Enumerable.Repeat(5.0, 14), 8, 9];
        FitResult fit = Survival.Fit(new Cohort(left, [.. left.Select(time => time is 5 or 9 ? Never : time)], []));

        Assert.Equal([1, 2, 3], ((PiecewiseBaseline)fit.Baseline!).Cuts);
        Assert.Empty(fit.Warnings);
    }

    [Fact]
    public void Folds_and_replicates_with_no_events_do_not_stop_selection()
    {
        Cohort cohort = Usual with
        {
            Right = [.. Usual.Right.Select((right, row) => row < 2 ? right : Never)],
            Left = [.. Usual.Left.Select((left, row) => row < 2 ? left : left + 1)],
        };
        FitResult fit = Survival.Select(cohort, new() { Bootstrap = 40 });

        Assert.True(fit.Converged);
        Assert.All(fit.Selection!.Path, point => Assert.True(double.IsFinite(point.CrossValidation!.Value)));
    }

    [Fact]
    public void Too_few_steps_are_reported_as_not_converged()
    {
        FitResult fit = Survival.Fit(Usual, new() { MaxIterations = 1 });
        Assert.False(fit.Converged);
        Assert.Contains(fit.Warnings, warning => warning.Contains("not met after 1 step"));
        Assert.False(Survival.Select(Usual, new() { MaxIterations = 1 }).Converged);
    }

    [Theory]
    [InlineData(3, 2, 0, Never, 1, "Row 2: the right end, 2, is before the left end, 3")]
    [InlineData(-1, 2, 0, Never, 1, "Row 2: the time -1 is negative")]
    [InlineData(1, 2, 1.5, Never, 1, "Row 2: the interval (1, 2] lies outside its truncation window")]
    [InlineData(1, 2, 0, 1.5, 1, "Row 2: the interval (1, 2] lies outside its truncation window")]
    [InlineData(1, 2, 0, Never, -1, "Row 2: the weight is -1")]
    [InlineData(0, 0, 0, Never, 1, "Row 2: the event is at time 0")]
    [InlineData(1, Never, 0, Never, 1, "no events")]
    [InlineData(1, 2, 0, Never, 0, "no events")]
    public void Bad_rows_are_named_with_their_cause(
        double left,
        double right,
        double entry,
        double cutoff,
        double weight,
        string message
    )
    {
        var cohort = new Cohort([1, left], [Never, right], [])
        {
            TruncateLeft = [0, entry],
            TruncateRight = [Never, cutoff],
            Weights = [1, weight],
        };
        Assert.Contains(message, Assert.Throws<InputException>(() => Survival.Fit(cohort)).Message);
    }

    [Fact]
    public void A_row_that_is_open_at_both_ends_is_left_out_with_a_warning()
    {
        Cohort cohort = Usual with { Left = [0, .. Usual.Left.Skip(1)], Right = [Never, .. Usual.Right.Skip(1)] };
        FitResult fit = Survival.Fit(cohort);

        Assert.Equal(119, fit.Subjects);
        Assert.Equal(Survival.Fit(Usual.Take(Enumerable.Range(1, 119))).Estimates(), fit.Estimates());
        Assert.Contains(fit.Warnings, warning => warning.Contains("Left out 1 row"));
    }

    [Fact]
    public void Cancellation_stops_a_job_that_is_under_way()
    {
        using var source = new CancellationTokenSource();
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Survival.Select(Usual, new() { Bootstrap = 1_000_000 }, new Canceller(source), source.Token)
        );
    }

    private sealed class Canceller(CancellationTokenSource source) : IProgress<JobProgress>
    {
        public void Report(JobProgress value)
        {
            if (value is { Stage: "Bootstrap", Done: > 0 })
                source.Cancel();
        }
    }
}
