namespace GpuSurv.Tests;

/// <summary>Selection among markers with each feature of a study, against selection among the same columns.</summary>
public sealed class StudyJointTests
{
    private const int Subjects = 240;
    private const int Markers = 30;

    private static readonly SimulatedGenotypes Genotypes = new(Subjects, Markers, 1, 0.2, 0.8);

    [Theory]
    [InlineData(BackendKind.Cpu, "piecewise", "strata offset", 4)]
    [InlineData(BackendKind.Cpu, "weibull", "clusters sampled", 4)]
    [InlineData(BackendKind.Cpu, "piecewise", "history strata clusters", 0)]
    [InlineData(BackendKind.Cpu, "weibull", "cut sampled", 0)]
    [InlineData(BackendKind.Cpu, "cox", "weighted entry", 4)]
    [InlineData(BackendKind.Cpu, "po", "history", 0)]
    [InlineData(BackendKind.Cpu, "cox", "strata offset clusters sampled", 0)]
    [InlineData(BackendKind.OpenCL, "piecewise", "strata offset sampled", 0)]
    [InlineData(BackendKind.OpenCL, "cox", "strata", 0)]
    public void The_answer_is_that_of_the_unpacked_problem(
        BackendKind kind,
        string model,
        string features,
        int replicates
    )
    {
        Cohort cohort = StudyCases.Cohort(Subjects, features);
        SelectOptions options = Options(model) with
        {
            Lambdas = [0.04, 0.03],
            Tune = TuningRule.CrossValidation,
            Bootstrap = replicates,
        };
        FitResult joint = Select(cohort, options with { Backend = TestBackends.Require(kind) }, keep: null);
        FitResult dense = Survival.Select(
            cohort.With(Genotypes, Enumerable.Range(0, Markers)),
            options,
            null,
            TestContext.Current.CancellationToken
        );
        Assert.True(joint.Converged && joint.SelectedMarkers!.Count > 0);
        Coefficient? InJoint(Coefficient c) => joint.Coefficients.SingleOrDefault(other => other.Name == c.Name);
        Cohorts.AssertClose(dense.Estimates(), dense.Coefficients.Select(c => InJoint(c)?.Estimate ?? 0), 1e-5);
        Cohorts.AssertClose(
            dense.Coefficients.Select(c => c.StandardError ?? 0),
            dense.Coefficients.Select(c => InJoint(c)?.StandardError ?? 0),
            1e-3
        );
        static double[] Criteria(FitResult fit) =>
            [.. fit.Selection!.Path.SelectMany(point => new[] { point.CrossValidation!.Value, point.Aic, point.Bic })];
        Assert.DoesNotContain(double.NaN, Criteria(joint));
        Cohorts.AssertClose(Criteria(dense), Criteria(joint), 2e-2);
        static double Hazard(FitResult fit) =>
            (fit.BaselineAtMeans ?? fit.Strata[1].BaselineAtMeans!).CumulativeHazard(1);
        Assert.Equal(Hazard(dense), Hazard(joint), 1e-4);
    }

    [Theory]
    [InlineData("piecewise", "strata offset history")]
    [InlineData("cox", "strata offset")]
    public void Independence_screening_keeps_the_markers_that_a_screen_ranks_first(string model, string features)
    {
        Cohort cohort = StudyCases.Cohort(Subjects, features);
        string[] covariates = cohort.History is null ? ["x1", "x2"] : ["x1", "x2", "marker"];
        SelectOptions options = Options(model) with { Unpenalized = covariates, Lambdas = [2e-3, 1e-3] };
        FitResult joint = Select(cohort, options, keep: 4);
        ScreenResult screen = Screens.Run(
            cohort,
            Genotypes,
            Screens.On(BackendKind.Cpu) with
            {
                Model = options.Model,
                RefitBelow = 0,
            }
        );
        Assert.Equal(
            screen.Top.Take(4).Select(row => row.Marker.Id).Order(),
            joint.SelectedMarkers!.Select(marker => marker.Marker.Id).Order()
        );
        FitResult threaded = Select(cohort, options with { Threads = 3 }, keep: 4);
        Assert.Equal(
            joint.Selection!.Path.Select(point => point.CrossValidation),
            threaded.Selection!.Path.Select(point => point.CrossValidation)
        );
    }

    [Fact]
    public void Alleles_are_counted_without_their_sampling_weights()
    {
        Cohort cohort = StudyCases.Cohort(Subjects, "sampled");
        var rare = new SimulatedGenotypes(Subjects, 200, 2, 0.01, 0.03);
        int common = Enumerable.Range(0, 200).Count(j => rare.Column(j).Sum() >= 10);
        FitResult joint = Survival.SelectMarkers(
            cohort,
            rare,
            Options("weibull") with
            {
                Lambdas = [0.3],
            },
            null,
            null,
            TestContext.Current.CancellationToken
        );
        Assert.Equal(common, joint.Markers!.Candidates);
    }

    private static SelectOptions Options(string model) =>
        new()
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = StudyCases.Model(model),
            Unpenalized = ["x1"],
            Folds = 3,
        };

    private static FitResult Select(Cohort cohort, SelectOptions options, int? keep) =>
        Survival.SelectMarkers(
            cohort,
            Genotypes,
            options,
            new() { Keep = keep },
            null,
            TestContext.Current.CancellationToken
        );
}
