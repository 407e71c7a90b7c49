using GpuSurv.Contracts;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class RelativesTests
{
    private static readonly RelativesStudy Study = new("mixed", 0.2, 400) { Subjects = 1000 };
    private static readonly SimulatedFamilies Families = Study.Families();
    private static readonly Cohort Cohort = Study.Draw(Families, 1);
    private static readonly Kinships Pairs = Kinships.FromPairs(Families.Pairs);
    private static readonly DroppedMarkers Common = Dropped(12, _ => 0.2);
    private static readonly DroppedMarkers Mixed = Dropped(40, seed => seed % 4 == 0 ? 0.2 : 0.01);

    private static readonly ScreenOptions Plain = Screens.On(BackendKind.Cpu) with
    {
        Model = Study.Outcomes.EventModel(),
        RefitBelow = 0.2,
    };
    private static readonly ScreenOptions Related = Plain with { Relatives = Pairs };

    [Fact]
    public void The_factor_is_that_of_dense_matrices()
    {
        using var job = new Job(new CpuBackend(1));
        NullModel model = Study.Outcomes.FitNull(Cohort, job);
        Dictionary<string, int> rowOf = model.Rows.Index().ToDictionary(row => Cohort.Ids![row.Item], row => row.Index);
        var matrices = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build;
        var phi = matrices.DenseIdentity(rowOf.Count);
        foreach ((string first, string second, double kinship) in Families.Pairs)
            phi[rowOf[first], rowOf[second]] = phi[rowOf[second], rowOf[first]] = 2 * kinship;
        var cross = matrices.DenseOfRowArrays(model.Cross(0));
        var explained = cross.TransposeThisAndMultiply(matrices.DenseOfRowArrays(model.NuisanceCovariance) * cross);
        var information = matrices.DenseOfDiagonalArray(model.Curvature(0, 0)) - explained;
        var residuals = matrices.DenseOfColumnArrays(model.Residuals(0)).Column(0);
        double expected = residuals * (phi * residuals) / information.PointwiseMultiply(phi).RowSums().Sum();

        Assert.Equal(expected, Screens.Run(Cohort, Common, Related).Relatives!.VarianceFactor, 1e-9);
        Assert.InRange(expected, 1.15, 2);
    }

    [Theory]
    [InlineData("piecewise", MarkerTest.Score, false)]
    [InlineData("piecewise", MarkerTest.Wald, false)]
    [InlineData("piecewise", MarkerTest.Wald, true)]
    [InlineData("weibull", MarkerTest.Score, true)]
    [InlineData("cox", MarkerTest.Wald, false)]
    [InlineData("pooled", MarkerTest.Score, false)]
    [InlineData("pooled", MarkerTest.Wald, false)]
    public void A_common_marker_keeps_its_estimate_and_its_error_takes_the_factor(
        string model,
        MarkerTest test,
        bool robust
    )
    {
        RareMarkerStudy outcomes = Study.Outcomes with { Model = model };
        Cohort cohort = (Study with { Model = model }).Draw(Families, 1);
        ScreenResult Run(ScreenOptions given)
        {
            ScreenOptions options = given with { Test = test, Robust = robust, RefitBelow = 0 };
            return model == "pooled"
                ? Survival.ScreenPooled(
                    outcomes.Visited(cohort),
                    Common,
                    null,
                    options with
                    {
                        Model = new ScreenOptions().Model,
                    }
                )
                : Screens.Run(cohort, Common, options with { Model = outcomes.EventModel() });
        }

        ScreenResult related = Run(Related);
        double factor = related.Relatives!.VarianceFactor;
        Assert.InRange(factor, 1.15, 2);
        foreach ((MarkerResult before, MarkerResult after) in Run(Plain).Markers.Zip(related.Markers))
        {
            Assert.True(after.NegLog10P < before.NegLog10P);
            if (before.Source == PValueSource.Saddlepoint)
                continue;
            Assert.Equal(before.Estimates[0], after.Estimates[0], 1e-9);
            Assert.Equal(before.StandardErrors[0] * Math.Sqrt(factor), after.StandardErrors[0], 1e-9);
        }
    }

    /// <summary>Rare markers, Firth's estimates and full fits among them.</summary>
    [Theory]
    [InlineData(MarkerTest.Score)]
    [InlineData(MarkerTest.Wald)]
    public void A_second_copy_of_every_subject_adds_no_evidence(MarkerTest test)
    {
        const int Count = 1500;
        Cohort once = new RareMarkerStudy("piecewise", 0.2, 6) { Subjects = Count }.Draw(3, effect: 2);
        T[] Twice<T>(IReadOnlyList<T> values) => [.. values, .. values];
        Covariate[] covariates = [.. once.Covariates.Select(x => new Covariate(x.Name, Twice(x.Values)))];
        string[] ids = [.. Enumerable.Range(0, 2 * Count).Select(i => $"s{i}")];
        Cohort twice = new(Twice(once.Left), Twice(once.Right), covariates) { Ids = ids };
        Kinships twins = Kinships.FromPairs(Enumerable.Range(0, Count).Select(i => (ids[i], ids[i + Count], 0.5)));
        (int First, int Count)[] runs = [(0, 25), (10, 40), (0, 300), (100, 60), (700, 500)];
        int[][] carriers = [.. runs.Select(run => Enumerable.Range(run.First, run.Count).ToArray())];
        int[][] doubled = [.. carriers.Select(some => some.Concat(some.Select(i => i + Count)).ToArray())];
        ScreenOptions options = Plain with { Test = test };

        ScreenResult single = Screens.Run(once, new CarrierLists(once.Ids!, carriers), options);
        ScreenResult both = Screens.Run(twice, new CarrierLists(ids, doubled), options with { Relatives = twins });

        Assert.True(single.Top[0] is { NegLog10P: > 5, Refitted: true });
        Assert.Equal(
            (Count, 2 * Count, Count),
            (both.Relatives!.Pairs, both.Relatives.Subjects, both.Relatives.IdenticalPairs)
        );
        Assert.Contains(both.Warnings, warning => warning.Contains("halve them"));
        foreach ((MarkerResult one, MarkerResult two) in single.Markers.Zip(both.Markers))
        {
            Assert.Equal(one.NegLog10P, two.NegLog10P, 0.05 + 0.06 * one.NegLog10P);

            // With twice the events a marker may do without Firth's penalty, and its error is then taken elsewhere.
            double share = one.Penalized == two.Penalized ? 0.06 : 0.15;
            Assert.Equal(one.StandardErrors[0], two.StandardErrors[0], share * one.StandardErrors[0]);
        }
    }

    [Fact]
    public void Events_among_relatives_count_for_less_than_as_many_among_strangers()
    {
        var study = new RelativesStudy("siblings", 0.1, 0) { Subjects = 4000 };
        SimulatedFamilies families = study.Families();
        Cohort cohort = study.Draw(families, 2);
        bool HasEvent(int subject) => double.IsFinite(cohort.Right[subject]);
        int[][] sibships = [.. Enumerable.Range(0, cohort.Count).Chunk(4)];
        int[] kin = [.. sibships.Where(all => all.All(HasEvent)).Take(3).SelectMany(all => all)];
        int[] strangers = [.. sibships.Select(all => all[0]).Where(HasEvent).Take(kin.Length)];
        var markers = new CarrierLists(cohort.Ids!, [kin, strangers]);
        double[] Evidence(Kinships? pairs) =>
            [.. Screens.Run(cohort, markers, Plain with { Relatives = pairs }).Markers.Select(row => row.NegLog10P)];

        double[] kept = [.. Evidence(Kinships.FromPairs(families.Pairs)).Zip(Evidence(null), (a, b) => a / b)];

        Assert.Equal(12, kin.Length);
        Assert.InRange(kept[0], 0.3, 0.7);
        Assert.InRange(kept[1], 0.9, 1);
    }

    [Fact]
    public void One_impossible_survivor_makes_no_hit()
    {
        int survivor = Enumerable.Range(0, Cohort.Count).First(i => double.IsInfinity(Cohort.Right[i]));
        double[] offset = new double[Cohort.Count];
        offset[survivor] = 6;
        Cohort cohort = Cohort with { Offset = new("offset", offset) };
        int[] carriers = [survivor, .. Enumerable.Range(1, 15).Select(k => 60 * k)];
        var marker = new CarrierLists(cohort.Ids!, [carriers]);

        Assert.True(Screens.Run(cohort, marker, Plain).Top[0].NegLog10P > 5);
        Assert.InRange(Screens.Run(cohort, marker, Related).Top[0].NegLog10P, 0, 3);
    }

    [Fact]
    public void No_order_of_rows_or_pairs_changes_a_result_and_nor_do_pairs_that_do_not_count()
    {
        T[] Backwards<T>(IEnumerable<T> values) => [.. values.Reverse()];
        Covariate[] covariates = [.. Cohort.Covariates.Select(x => new Covariate(x.Name, Backwards(x.Values)))];
        Cohort reversed = new(Backwards(Cohort.Left), Backwards(Cohort.Right), covariates)
        {
            Ids = Backwards(Cohort.Ids!),
        };
        (string, string, double)[] idle =
        [
            ("s1", "s2", -0.1),
            ("s1", "s3", 0.02),
            ("s4", "s4", 0.5),
            ("s5", "x", 0.25),
        ];
        var swapped = Families.Pairs.Reverse().Select(pair => (pair.Second, pair.First, pair.Kinship));
        var smaller = Families.Pairs.Take(7).Select(pair => pair with { Kinship = 0.03 });
        Kinships untidy = Kinships.FromPairs([.. idle, .. swapped, .. smaller]);

        ScreenResult expected = Screens.Run(Cohort, Mixed, Related);
        ScreenResult actual = Screens.Run(reversed, Mixed, Plain with { Relatives = untidy });

        Cohorts.AssertClose(expected.Numbers(), actual.Numbers(), 1e-5);
        RelativesSummary summary = actual.Relatives!;
        Assert.Equal((Pairs.Count, 1, 2L), (summary.Pairs, summary.UnmatchedPairs, summary.DistantPairs));
        Assert.Contains(actual.Warnings, warning => warning.Contains("7 of the pairs repeat"));
    }

    [Fact]
    public void Start_and_stop_rows_count_as_their_subjects()
    {
        const double Stop = 0.5;
        int[] early = [.. Enumerable.Range(0, Cohort.Count).Where(i => Cohort.Left[i] > Stop)];
        T[] Grown<T>(IReadOnlyList<T> values) => [.. values, .. early.Select(i => values[i])];
        Cohort split = new(
            [.. Cohort.Left, .. early.Select(_ => Stop)],
            [.. Cohort.Right, .. early.Select(_ => double.PositiveInfinity)],
            [.. Cohort.Covariates.Select(x => new Covariate(x.Name, Grown(x.Values)))]
        )
        {
            Ids = Grown(Cohort.Ids!),
            TruncateLeft = [.. Cohort.Left.Select(left => left > Stop ? Stop : 0), .. new double[early.Length]],
        };

        Cohorts.AssertClose(
            Screens.Run(Cohort, Mixed, Related).Numbers(),
            Screens.Run(split, Mixed, Related).Numbers(),
            1e-4
        );
    }

    [Fact]
    public void Strata_that_are_the_families_leave_next_to_nothing_to_allow_for()
    {
        var study = new RelativesStudy("siblings", 0.5, 0) { Subjects = 1200 };
        SimulatedFamilies families = study.Families();
        Cohort cohort = study.Draw(families, 1) with { Strata = families.Labels };
        var markers = new DroppedMarkers(families, [1], _ => 0.2);
        ScreenOptions options = Plain with
        {
            Model = new PiecewiseModel { Pieces = 1 },
            RefitBelow = 0,
        };

        ScreenResult result = Screens.Run(
            cohort,
            markers,
            options with
            {
                Relatives = Kinships.FromPairs(families.Pairs),
            }
        );

        // The residuals alone would give 1/2.
        Assert.InRange(result.Relatives!.VarianceFactor, 0.95, 1.2);
    }

    [Fact]
    public void One_web_of_distant_relatives_changes_little_where_risks_are_not_shared()
    {
        const int Count = 6000;
        Cohort cohort = new RareMarkerStudy("piecewise", 0.1, 6) { Subjects = Count }.Draw(1);
        var ring =
            from i in Enumerable.Range(0, Count)
            from step in Enumerable.Range(1, 15)
            select ($"s{i}", $"s{(i + step * step) % Count}", 0.03);
        CarrierLists markers = new(
            cohort.Ids!,
            [
                [.. Enumerable.Range(0, 30)],
                [.. Enumerable.Range(0, 3000)],
            ]
        );

        ScreenResult related = Screens.Run(cohort, markers, Plain with { Relatives = Kinships.FromPairs(ring) });

        Assert.Equal((15 * Count, Count), (related.Relatives!.Pairs, related.Relatives.Subjects));
        foreach (
            (MarkerResult before, MarkerResult after) in Screens
                .Run(cohort, markers, Plain)
                .Markers.Zip(related.Markers)
        )
            Assert.InRange(after.StandardErrors[0] / before.StandardErrors[0], 0.9, 1.15);
    }

    [Fact]
    public void With_no_analysed_pair_nothing_changes_and_a_warning_says_so()
    {
        ScreenResult result = Screens.Run(
            Cohort,
            Mixed,
            Plain with
            {
                Relatives = Kinships.FromPairs([("s1", "x", 0.25)]),
            }
        );

        Assert.Equal(Screens.Run(Cohort, Mixed, Plain).Numbers(), result.Numbers());
        Assert.Contains(result.Warnings, warning => warning.Contains("No two analysed subjects"));
    }

    [Theory]
    [InlineData(BackendKind.OpenCL, false)]
    [InlineData(BackendKind.OpenCL, true)]
    public void A_device_gives_the_same_results(BackendKind kind, bool dosages)
    {
        var markers = new DroppedMarkers(Families, [0, 1, 2, 3, 4, 5], seed => seed < 2 ? 0.2 : 0.01)
        {
            AreDosages = dosages,
        };
        ScreenOptions options = Related with { Backend = TestBackends.Require(kind), DoublePrecision = true };

        Cohorts.AssertClose(
            Screens.Run(Cohort, markers, Related).Numbers(),
            Screens.Run(Cohort, markers, options).Numbers(),
            1e-4
        );
    }

    [Fact]
    public void Each_of_many_outcomes_has_the_allowance_of_its_own_screen()
    {
        double[] some = [.. Enumerable.Range(0, Cohort.Count).Select(i => i % 3 == 0 ? 0.0 : 1)];
        Dictionary<string, Cohort> outcomes = new()
        {
            ["all"] = Cohort,
            ["some"] = Study.Draw(Families, 2) with { Weights = some },
        };
        ScreenOptions options = Related with { RefitBelow = 1e-4 };

        IReadOnlyList<OutcomeScreen> together = Survival.ScreenOutcomes(
            outcomes,
            Mixed,
            options,
            null,
            TestContext.Current.CancellationToken
        );

        Assert.NotEqual(together[0].Result!.Relatives!.Pairs, together[1].Result!.Relatives!.Pairs);
        foreach ((Cohort cohort, OutcomeScreen outcome) in outcomes.Values.Zip(together))
        {
            ScreenResult alone = Screens.Run(cohort, Mixed, options);
            Assert.Equal(alone.Relatives, outcome.Result!.Relatives);
            foreach ((MarkerResult expected, MarkerResult actual) in alone.Markers.Zip(outcome.Result.Markers))
                Cohorts.AssertClose(expected.StandardErrors, actual.StandardErrors, 0.01 * expected.StandardErrors[0]);
        }
    }

    [Fact]
    public void Separate_effects_are_refused()
    {
        PooledData once = Study.Outcomes.Visited(Cohort);
        int[] states = [.. once.States];
        List<int> rows = [];
        for (int row = 0; row < states.Length; row++)
            rows.AddRange(states[row] == 1 ? [row, ~row] : [row]);
        T[] Taken<T>(IReadOnlyList<T> values) => [.. rows.Select(row => values[Math.Max(row, ~row)])];
        double[] times = [.. rows.Zip(Taken(once.Times), (row, time) => row < 0 ? time + 1 : time)];
        int[] progressed = [.. rows.Select(row => row < 0 ? 1 + ~row % 2 : states[row])];
        PooledData twice = new(Taken(once.Ids), times, progressed, []);
        ScreenOptions options = Screens.On(BackendKind.Cpu) with { Relatives = Pairs };

        InputException error = Assert.Throws<InputException>(() =>
            Survival.ScreenPooled(
                twice,
                Common,
                null,
                options,
                separateEffects: true,
                null,
                TestContext.Current.CancellationToken
            )
        );

        Assert.Contains("not separate effects", error.Message);
    }

    [Fact]
    public void What_cannot_be_allowed_for_is_refused()
    {
        static void Refused(string words, Func<object> run) =>
            Assert.Contains(words, Assert.Throws<InputException>(run).Message);
        double[] twos = [.. Enumerable.Repeat(2.0, Cohort.Count)];
        Kinships strangers = Kinships.FromPairs([("a", "b", 0.25)]);

        Refused("relatives or clusters", () =>
            Screens.Run(Cohort with { Clusters = Families.Labels }, Common, Related)
        );
        Refused("frequency weights", () => Screens.Run(Cohort with { Weights = twos }, Common, Related));
        Refused("share no id", () => Screens.Run(Cohort, Common, Plain with { Relatives = strangers }));
        Refused("Halve", () => Kinships.FromPairs([("a", "b", 1)]));
        Refused("NaN", () => Kinships.FromPairs([("a", "b", double.NaN)]));
    }

    private static DroppedMarkers Dropped(int count, Func<long, double> frequency) =>
        new(Families, [.. Enumerable.Range(0, count).Select(seed => (long)seed)], frequency);
}
