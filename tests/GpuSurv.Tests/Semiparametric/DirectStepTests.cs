using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Steps;
using GpuSurv.Families.Profile;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class DirectStepTests
{
    /// <summary>
    /// The matrix is assembled on the host, and the kernel's products reach the same second derivatives another way.
    /// </summary>
    [Theory]
    [InlineData("ph", false)]
    [InlineData("ph", true)]
    [InlineData("po", true)]
    [InlineData("boxcox:2", false)]
    public void TheWrittenHessianIsThatOfTheProducts(string transform, bool history)
    {
        Cohort cohort = StepCohorts.Draw(2, 60, [0.5], exact: 0.2, entry: true);
        using var job = new Job(new CpuBackend(1));
        var data = IntervalData.From(history ? WithHistory(cohort) : cohort, job);
        var likelihood = new TransformationLikelihood(data, Transform.Parse(transform), default, job);
        StepSolver solver = likelihood.SolveAt(
            job.Workspace,
            [
                [.. likelihood.Columns.Select(_ => 0.4)],
            ],
            1e-6
        );
        int nodes = likelihood.Problem.NodeCount;
        var matrix = new UpperTriangle();
        matrix.Reset(nodes - 1);
        var parcel = new Parcel(job.Workspace);
        int entry = solver.RequestHessian(0, parcel);
        parcel.Fetch();
        new JumpHessian().Fill(likelihood.Problem.ByStratum[0], parcel, entry, [.. Enumerable.Range(0, nodes)], matrix);
        double[] change = [.. Enumerable.Range(0, nodes).Select(k => Math.Sin(k))];
        Cohorts.AssertClose(solver.Derivatives(change, null).Gradient[1..], matrix.Times(change[1..]), 1e-8);
    }

    [Fact]
    public void AFactorSolvesForTheUnknownsThatRemain()
    {
        const int Size = 13;
        var matrix = new UpperTriangle();
        matrix.Reset(Size);
        for (int a = 0; a < Size; a++)
        {
            for (int b = a; b < Size; b++)
                matrix[a, b] = Math.Pow(0.8, b - a);
        }

        int[] removed = [5, 0, 9, 6];
        double[] expected = [.. Enumerable.Range(0, Size).Select(a => removed.Contains(a) ? 0 : Math.Cos(a))],
            values = matrix.Times(expected);
        var factor = new ShrinkingCholesky();
        factor.Factorise(matrix, [.. Enumerable.Range(0, Size)]);
        Array.ForEach(removed, factor.Remove);
        factor.Solve(values);
        Cohorts.AssertClose(expected, values, 1e-12);
    }

    /// <summary>Progress counts passes over the data, so it also measures the work.</summary>
    [Fact]
    public void AHistoryTakesNoMorePassesWithMoreSubjectsAndReportsEach()
    {
        int Passes(int subjects)
        {
            var progress = new Recorder();
            FitResult fit = Survival.Fit(
                WithHistory(StepCohorts.Draw(1, subjects, [0.5])),
                new() { Model = new TransformationModel(), Threads = 1 },
                progress
            );
            Assert.True(fit.Converged);
            double[] shares =
            [
                .. progress
                    .Reports.Where(report => report.Stage == "Fit")
                    .Select(report => (double)report.Done / report.Total),
            ];
            Assert.Equal(shares.Distinct().Order(), shares);
            Assert.Equal(1, shares[^1]);
            return shares.Length;
        }

        Assert.InRange(Passes(10_000), 10, 1.3 * Passes(1000));
    }

    private static Cohort WithHistory(Cohort cohort)
    {
        var random = new RandomSource(1, 0);
        string[] ids = [.. cohort.Left.Select((_, row) => $"s{row}")];
        double[] starts = [.. ids.SelectMany(_ => random.Times(4, 0, 2).Prepend(0))];
        var values = new Covariate("z", Array.ConvertAll(starts, _ => random.Normal()));
        return cohort with
        {
            Ids = ids,
            History = new([.. ids.SelectMany(id => Enumerable.Repeat(id, 5))], starts, [values]),
        };
    }

    private sealed class Recorder : IProgress<JobProgress>
    {
        public List<JobProgress> Reports { get; } = [];

        public void Report(JobProgress value) => Reports.Add(value);
    }
}
