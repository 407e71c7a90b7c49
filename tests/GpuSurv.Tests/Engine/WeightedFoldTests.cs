using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

/// <summary>A table of counts must be cross-validated as the subjects that it stands for.</summary>
public class WeightedFoldTests
{
    private const double Never = double.PositiveInfinity;

    // Four groups of 400, seen at times 1 and 2.
    private static readonly Cohort Counts = new(
        [0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2],
        [1, 2, Never, 1, 2, Never, 1, 2, Never, 1, 2, Never],
        [new("a", [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]), new("b", [0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1])]
    )
    {
        Weights = [73, 59, 268, 112, 81, 207, 144, 92, 164, 208, 100, 92],
    };

    private static readonly Cohort Subjects = Counts.Take(
        Enumerable.Range(0, 12).SelectMany(row => Enumerable.Repeat(row, (int)Counts.Weights![row]))
    ) with
    {
        Weights = null,
    };

    private static readonly SelectOptions Lasso = new()
    {
        Model = new PiecewiseModel { Cuts = [1] },
        Lambdas = [0.3, 0.03, 0.001],
    };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void A_rows_subjects_are_dealt_evenly_to_the_folds(BackendKind kind)
    {
        using Workspace workspace = TestBackends.Open(kind).Open();
        double[] frequencies = [7, 1, 3, 12, 2];
        var sampler = new Sampler(workspace, new Population(frequencies, new bool[5]), 1, 5);
        double[][] held = workspace.Download(
            sampler
                .Draw(workspace, [.. Enumerable.Range(0, 5).Select(fold => new FitPlan([]) { Fold = fold })])
                .HeldOut,
            5,
            5
        );
        for (int k = 0; k < 5; k++)
        {
            Assert.Equal(5, held[k].Sum(), 1e-12);
            Assert.Equal(frequencies[k], held.Sum(fold => fold[k]), 1e-12);
            Assert.All(held, fold => Assert.Equal(frequencies[k] / 5, fold[k], 0.9));
        }
    }

    [Fact]
    public void Fractional_weights_keep_their_rows_whole()
    {
        using Workspace workspace = TestBackends.Open(BackendKind.Cpu).Open();
        var sampler = new Sampler(workspace, new Population([7.5, 2, 3], new bool[3]), 1, 2);
        Assert.Equal([0, 7.5], Enumerable.Range(0, 2).Select(fold => sampler.HeldOut(0, fold)).Order());
    }

    [Fact]
    public void Selection_from_counts_scores_as_from_subjects()
    {
        IReadOnlyList<PathPoint> counted = Survival.Select(Counts, Lasso).Selection!.Path,
            repeated = Survival.Select(Subjects, Lasso).Selection!.Path;

        // Random folds cost about one unit of log-likelihood for each parameter, and even ones nothing.
        Assert.All(counted.Zip(repeated), pair =>
            Assert.Equal(pair.Second.CrossValidation!.Value, pair.First.CrossValidation!.Value, 6.0)
        );
    }

    [Fact]
    public void Accuracy_from_counts_is_that_from_subjects()
    {
        double[] Aucs(Cohort cohort) =>
            [
                .. Survival
                    .CrossValidate(cohort, Lasso with { Lambdas = [0.001] }, new() { Landmarks = [1] })
                    .Landmarks[0]
                    .Estimators.Select(each => each.Auc.Estimate),
            ];
        Cohorts.AssertClose(Aucs(Subjects), Aucs(Counts), 0.01);

        // With the same folds they are equal.
        Cohort halves = Counts.Take([.. Enumerable.Range(0, 12), .. Enumerable.Range(0, 12)]) with
        {
            Folds = [.. Enumerable.Range(0, 24).Select(row => row / 12)],
        };
        Cohorts.AssertClose(
            Aucs(
                Subjects.Take([.. Enumerable.Range(0, 1600), .. Enumerable.Range(0, 1600)]) with
                {
                    Folds = [.. Enumerable.Range(0, 3200).Select(row => row / 1600)],
                }
            ),
            Aucs(halves),
            1e-7
        );
    }
}
