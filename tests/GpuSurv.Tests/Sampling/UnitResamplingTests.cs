using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>Folds, replicates and the criteria of selection, where rows are not independent subjects.</summary>
public sealed class UnitResamplingTests
{
    private static readonly SelectOptions Lasso = new() { Backend = BackendKind.Cpu, Model = new WeibullModel() };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.Emulator)]
    [InlineData(BackendKind.OpenCL)]
    public void Folds_and_replicates_take_whole_clusters_and_keep_each_rows_weight(BackendKind kind)
    {
        Backend backend = TestBackends.Open(kind);
        using var job = new Job(backend, null, default);
        Population population = IntervalData.From(Cohorts.Random(700, 1, 1).Clustered(90).Sampled(), job).Population;
        var sampler = new Sampler(job.Workspace, population, seed: 1, folds: 3);
        var drawn = sampler.Draw(job.Workspace, [new([]) { Replicate = 1 }, new([]) { Replicate = 1, Fold = 2 }]);
        double[][] weights = job.Workspace.Download(drawn.Weights, 2, 700);
        double[] held = job.Workspace.Download(drawn.HeldOut[1], 700);
        int[] folds = sampler.FoldOf;
        double[] copies = [.. weights[0].Select((weight, row) => weight * drawn.Totals[0] / population.Weights[row])];
        double total = 0;
        foreach (var rows in Enumerable.Range(0, 700).GroupBy(population.Units.Of))
        {
            double count = Math.Round(copies[rows.First()]);
            total += count;
            Assert.Single(rows.Select(row => folds[row]).Distinct());
            foreach (int row in rows)
            {
                double weight = count * population.Weights[row];
                Assert.Equal(count, copies[row], 1e-10);
                Assert.Equal(folds[row] == 2 ? weight : 0, held[row], 1e-10);
                Assert.Equal(weight, held[row] + weights[1][row] * drawn.Totals[1], 1e-10);
            }
        }

        Assert.Equal(90, total);
        Assert.Contains(copies, count => count == 0);
        Assert.Equal(1, weights[1].Sum(), 1e-12);
        double[] single = sampler.Replicates(job, "Bootstrap", 1, (byRow, _) => byRow).Single();
        Cohorts.AssertClose(weights[0].Select(weight => weight * drawn.Totals[0]), single, 1e-10);
    }

    [Fact]
    public void Cutting_follow_up_into_start_and_stop_rows_changes_no_selection_and_no_bootstrap()
    {
        Cohort cohort = Cohorts.Random(200, 5, seed: 2);
        SelectOptions options = Lasso with { Penalty = PenaltyKind.Scad, Bootstrap = 8 };
        FitResult whole = Survival.Select(cohort, options);
        FitResult early = Survival.Select(cohort.CutAt(0.2), options);
        FitResult late = Survival.Select(cohort.CutAt(0.9), options);
        Cohorts.AssertClose(Along(whole, point => point.Lambda), Along(early, point => point.Lambda), 1e-8);
        Cohorts.AssertClose(Along(whole, point => point.Bic), Along(early, point => point.Bic), 1e-2);
        Cohorts.AssertClose(
            Along(late, point => point.CrossValidation),
            Along(early, point => point.CrossValidation),
            1e-2
        );
        Cohorts.AssertClose(Errors(late), Errors(early), 1e-4);
        Assert.Equal((200, null), (early.Subjects, early.Sandwich));

        static IEnumerable<double> Errors(FitResult fit) => fit.Coefficients.Select(c => c.StandardError!.Value);
    }

    [Theory]
    [InlineData(TuningRule.Aic)]
    [InlineData(TuningRule.Bic)]
    public void Copies_within_a_cluster_do_not_make_a_criterion_choose_more(TuningRule rule)
    {
        Cohort cohort = Cohorts.Random(200, 12, seed: 3);
        FitResult once = Survival.Select(cohort, Lasso with { Tune = rule, Robust = true });
        FitResult clustered = Survival.Select(Copies(cohort), Lasso with { Tune = rule });
        FitResult naive = Survival.Select(Copies(cohort) with { Clusters = null }, Lasso with { Tune = rule });
        Cohorts.AssertClose(once.Estimates(), clustered.Estimates(), 1e-7);
        Assert.True(naive.Estimates().Count(beta => beta != 0) > once.Estimates().Count(beta => beta != 0));
    }

    [Theory]
    [InlineData(StepwiseDirection.Forward)]
    [InlineData(StepwiseDirection.Backward)]
    public void Copies_within_a_cluster_change_no_stepwise_test(StepwiseDirection direction)
    {
        Cohort cohort = Cohorts.Random(200, 7, seed: 4);
        var options = new StepwiseOptions { Backend = BackendKind.Cpu, Direction = direction };
        double[] once = Statistics(Survival.Stepwise(cohort, options with { Robust = true }));
        Assert.NotEmpty(once);
        Cohorts.AssertClose(once, Statistics(Survival.Stepwise(Copies(cohort), options)), 1e-5);

        static double[] Statistics(FitResult fit) => [.. fit.Stepwise!.Steps.Select(step => step.Statistic)];
    }

    [Fact]
    public void A_forward_step_is_the_robust_score_test_of_numerical_derivatives()
    {
        Cohort cohort = Cohorts.Random(150, 1, seed: 5).Clustered(40);
        FitResult empty = Survival.Select(cohort, Lasso with { Lambdas = [100] });
        var whole = new Oracle(cohort, empty);
        double[][] baseline =
        [
            .. Enumerable.Range(1, 2).Select(j => new[] { whole.Information(j, 1), whole.Information(j, 2) }),
        ];
        double[] slopes = new Cholesky(baseline, _ => 0).Solve([whole.Information(0, 1), whole.Information(0, 2)]);
        double[] scores =
        [
            .. Enumerable
                .Range(0, cohort.Count)
                .GroupBy(row => cohort.Clusters![row])
                .Select(rows => new Oracle(cohort.Take(rows), empty))
                .Select(cluster => cluster.Score(0) - slopes[0] * cluster.Score(1) - slopes[1] * cluster.Score(2)),
        ];
        ChiSquareTest step = Survival.Stepwise(cohort, new() { Backend = BackendKind.Cpu }).Stepwise!.Steps[0];
        Assert.Equal(Math.Pow(scores.Sum(), 2) / scores.Sum(score => score * score), step.Statistic, 1e-4);
    }

    [Fact]
    public void What_would_part_a_unit_or_count_its_rows_is_refused()
    {
        Cohort cohort = Cohorts.Random(80, 2, seed: 6);
        Cohort cut = cohort.CutAt(0.3);
        static int[] Alternate(Cohort data) => [.. Enumerable.Range(0, data.Count).Select(row => row % 2)];
        static void Refused(string words, Cohort data, SelectOptions options) =>
            Assert.Contains(
                words,
                Assert.Throws<InputException>(() => Survival.Select(data, options)).Message,
                StringComparison.Ordinal
            );
        Refused("lie in folds 0 and 1", cohort.Clustered(35) with { Folds = Alternate(cohort) }, Lasso);
        Refused("rows of one id lie in folds", cut with { Folds = Alternate(cut) }, Lasso);
        Refused("start and stop rows one cluster", cut.Clustered(35), Lasso);
        Refused("SGCV", cohort.Sampled(), Lasso with { Tune = TuningRule.Sgcv });
        Refused("only 4 subjects or clusters", cohort.Clustered(4), Lasso);
        Assert.Equal(
            2,
            Survival.Select(cohort.Clustered(40) with { Folds = Alternate(cohort) }, Lasso).Selection!.Folds
        );
    }

    private static Cohort Copies(Cohort cohort) =>
        cohort.Clustered(cohort.Count).TakeWithDesign(Enumerable.Range(0, 5 * cohort.Count).Select(row => row / 5));

    private static IEnumerable<double> Along(FitResult fit, Func<PathPoint, double?> value) =>
        fit.Selection!.Path.Select(point => value(point)!.Value);
}
