using GpuSurv.Analyses.Selecting;
using GpuSurv.Api;

namespace GpuSurv.Tests;

public class JointTests
{
    private static readonly SelectOptions Options = new()
    {
        Backend = BackendKind.Cpu,
        Threads = 1,
        Model = new PiecewiseModel { Cuts = [0.5] },
        Unpenalized = ["x1"],
    };
    private static readonly JointOptions All = new() { Filter = new() { MaxMissing = 1 } };

    // Distinct covariates fix the order of the rows, and so the folds, with or without the markers among them.
    private static readonly Cohort Subjects = Cohorts.Random(120, 2, 1, weighted: true).Named();

    [Theory]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso, 1100, 0)]
    [InlineData(BackendKind.Cpu, PenaltyKind.ElasticNet, 150, 8)]
    [InlineData(BackendKind.Cpu, PenaltyKind.Mcp, 150, 0)]
    [InlineData(BackendKind.OpenCL, PenaltyKind.Lasso, 150, 0)]
    public void The_answer_is_that_of_the_unpacked_problem(
        BackendKind kind,
        PenaltyKind penalty,
        int count,
        int replicates
    )
    {
        var markers = new SimulatedGenotypes(120, count, 1, 0.2, 0.8, 0.02);
        SelectOptions options = Options with
        {
            Penalty = penalty,
            Bootstrap = replicates,
            Lambdas = [0.4, 0.3, 0.24, 0.2, 0.17, 0.15],
        };
        FitResult joint = Select(Subjects, markers, options with { Backend = TestBackends.Require(kind) }),
            dense = Dense(Subjects.With(markers, Enumerable.Range(0, count)), options);
        Assert.True(joint.Converged && joint.Selection!.Path[^1].Selected > 3);
        Assert.Equal(dense.Selection!.Lambda, joint.Selection.Lambda);
        Cohorts.AssertClose(
            dense.Selection.Path.Select(point => point.CrossValidation!.Value),
            joint.Selection.Path.Select(point => point.CrossValidation!.Value),
            1e-2
        );
        var places = joint.Coefficients.Index().ToDictionary(each => each.Item.Name, each => each.Index);
        double[] Spread(IReadOnlyList<double> values) =>
            [.. dense.Coefficients.Select(c => places.TryGetValue(c.Name, out int j) ? values[j] : 0)];
        Cohorts.AssertClose(dense.Estimates(), Spread(joint.Estimates()), 1e-6);
        Cohorts.AssertClose(dense.Selection.Path[^1].Estimates, Spread(joint.Selection.Path[^1].Estimates), 1e-3);
        Cohorts.AssertClose(
            dense.Coefficients.Select(c => c.StandardError ?? 0),
            Spread([.. joint.Coefficients.Select(c => c.StandardError ?? 0)]),
            1e-3
        );
        Cohorts.AssertClose(
            ((PiecewiseBaseline)dense.Baseline!).Rates,
            ((PiecewiseBaseline)joint.Baseline!).Rates,
            1e-4
        );
    }

    [Fact]
    public void The_default_path_is_the_start_of_the_usual_one_whatever_the_threads()
    {
        var markers = new SimulatedGenotypes(120, 400, 2, 0.2, 0.8);
        FitResult one = Select(Subjects, markers, Options),
            three = Select(Subjects, markers, Options with { Threads = 3 });
        IReadOnlyList<PathPoint> path = one.Selection!.Path;
        Assert.InRange(path.Count, 10, 60);
        Assert.True(path[^6].Lambda <= one.Selection.Lambda);
        Assert.Equal(
            (1, Math.Round(Math.Pow(0.01, 1 / 99.0), 12)),
            (path[0].Selected, Math.Round(path[1].Lambda / path[0].Lambda, 12))
        );
        Assert.Equal(
            path.Select(point => point.CrossValidation),
            three.Selection!.Path.Select(point => point.CrossValidation)
        );
    }

    [Fact]
    public void A_path_in_stretches_equals_one_fitted_at_once_and_ends_five_past_the_best()
    {
        Cohort cohort = Cohorts.Random(200, 30, 5);
        FitResult stretched = JobRunner.Run(
            Options,
            0,
            null,
            job => Selector.Select(Options.Model.Family.Bind(cohort, job)!, Options, job, firstEntrants: 0),
            default
        );
        IReadOnlyList<PathPoint> path = stretched.Selection!.Path;
        FitResult whole = Dense(cohort, Options with { Lambdas = [.. path.Select(point => point.Lambda)] });
        Assert.True(path.Count > 15, "The first stretch has ten values.");
        Assert.Equal(path[^6].Lambda, whole.Selection!.Lambda);
        Cohorts.AssertClose(
            whole.Selection.Path.Select(point => point.CrossValidation!.Value),
            path.Select(point => point.CrossValidation!.Value),
            1e-2
        );
    }

    [Fact]
    public void Sure_independence_screening_is_redone_without_each_fold()
    {
        var markers = new SimulatedGenotypes(120, 200, 3, 0.2, 0.8);
        Cohort cohort = Subjects with
        {
            Covariates = [Subjects.Covariates[0]],
            Folds = [.. Enumerable.Range(0, 120).Select(i => i % 2)],
        };
        SelectOptions options = Options with { Lambdas = [0.05, 0.02], Standardize = false };
        FitResult joint = Select(cohort, markers, options, All with { Keep = 4 });
        double heldOut = 0;
        for (int fold = 0; fold < 2; fold++)
        {
            Cohort Part(Cohort whole, bool held) =>
                whole with
                {
                    Folds = null,
                    Weights = [.. cohort.Weights!.Select((weight, i) => i % 2 == fold == held ? weight : 0)],
                };
            ScreenResult screen = Screens.Run(
                Part(cohort, false),
                markers,
                Screens.On(BackendKind.Cpu) with
                {
                    Model = options.Model,
                    RefitBelow = 0,
                }
            );
            Cohort kept = cohort.With(
                markers,
                screen
                    .Markers.Index()
                    .OrderByDescending(row => Math.Abs(row.Item.Estimates[0] / row.Item.StandardErrors[0]))
                    .Take(4)
                    .Select(row => row.Index)
            );
            var oracle = new Oracle(Part(kept, true), Dense(Part(kept, false), options with { Lambdas = [0.02] }));
            heldOut += oracle.LogLikelihood(oracle.Estimate);
        }

        Assert.Equal(heldOut, joint.Selection!.Path[1].CrossValidation!.Value, 1e-2);
        Assert.Equal(5, joint.Coefficients.Count);
    }

    [Fact]
    public void A_table_serves_too_and_repeated_names_are_told_apart()
    {
        Cohort full = Cohorts.Random(150, 4, 4).Named(),
            cohort = full with { Covariates = [full.Covariates[0]] };
        var markers = MarkerSet.FromColumns(
            full.Ids!,
            [.. full.Covariates.Skip(1).Select(covariate => covariate with { Name = "x1" })]
        );
        FitResult joint = Select(cohort, markers, Options with { Lambdas = [0.001] });
        Assert.Equal(["x1", "x1#1", "x1#2", "x1#3"], joint.Coefficients.Select(c => c.Name));
        Cohorts.AssertClose(Dense(full, Options with { Lambdas = [0.001] }).Estimates(), joint.Estimates(), 1e-6);
        Assert.Contains(
            "every marker at once",
            Assert
                .Throws<InputException>(() => Select(cohort, markers, Options with { Penalty = PenaltyKind.Ridge }))
                .Message
        );
    }

    private static FitResult Select(
        Cohort cohort,
        MarkerSet markers,
        SelectOptions options,
        JointOptions? joint = null
    ) => Survival.SelectMarkers(cohort, markers, options, joint ?? All, null, TestContext.Current.CancellationToken);

    private static FitResult Dense(Cohort cohort, SelectOptions options) =>
        Survival.Select(cohort, options, null, TestContext.Current.CancellationToken);
}
