using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class ManyTypesTests
{
    [Theory]
    [InlineData(true, false, 1, false)]
    [InlineData(true, true, 1, false)]
    [InlineData(false, false, 1, false)]
    [InlineData(false, true, 1, false)]
    [InlineData(true, true, 2, false)]
    [InlineData(false, false, 3, false)]
    [InlineData(false, true, 4, true)]
    public void A_part_for_each_baseline_gives_the_step_and_the_profile_of_the_whole_information(
        bool panel,
        bool elaborate,
        int strata,
        bool crossing
    )
    {
        var setting = new EffectCase(3, panel)
        {
            Clusters = 60,
            Types = 4,
            Strata = strata,
            Crossing = crossing,
            Transforms = ["po", "ph", "ph", "ph"],
            Continuous = true,
            Changing = elaborate,
            Shared = elaborate ? ["x"] : [],
            Slopes = elaborate && !panel ? ["z"] : [],
            ExactShare = elaborate ? 0.2 : 0,
        };
        using var job = new Job(new CpuBackend(1));
        EffectData data = panel
            ? PanelSubjects.Of(setting.Counts(), job)
            : MixedClusters.Of(IntervalData.From(setting.Cohort(), job));
        EffectStructure structure = data.Structure(
            setting.Slopes,
            setting.Shared,
            Array.ConvertAll(setting.Transforms, name => Transform.Parse(panel ? "ph" : name)),
            panel
        );
        var problem = new EffectProblem(structure, data.Sample, data.Paths);
        using var integrator = new Integrator(problem.Layout, 6, job.Workspace, job);
        EffectPoint best = new EffectSolver(problem, integrator, 100, job, null)
            .Solve(new(structure.Start(), problem.StartJumps), [])
            .Point;
        best = best with { Parameters = [.. best.Parameters.Select((value, j) => value + 0.01 * Math.Sin(j))] };
        var support = new JumpSupport(
            problem.Layout.Grid,
            best.Jumps,
            new JumpScore(integrator).At(best, adapt: true).Gradient,
            problem.Exact
        );
        (EffectInformation dense, EffectInformation split) = (
            LouisInformation.At(integrator, support, false),
            LouisInformation.At(integrator, support, true)
        );

        int[] all = [.. Enumerable.Range(0, structure.ParameterCount)];
        double[] Step(EffectInformation information) =>
            new BoundedStep().Find(information, Array.ConvertAll(all, _ => true), default)!;
        Cohorts.AssertClose(Step(dense), Step(split), 2e-5);
        Cohorts.AssertClose(
            dense.Profile(all, _ => { }).Matrix.SelectMany(row => row),
            split.Profile(all, _ => { }).Matrix.SelectMany(row => row),
            1e-4
        );
    }

    [Fact]
    public void Twenty_types_give_the_released_estimates_with_progress_at_every_step()
    {
        var setting = new EffectCase(1, true)
        {
            Clusters = 100,
            Types = 20,
            Continuous = true,
            Spread = 0.6,
        };
        var progress = new Reports();
        FitResult fit = Survival.FitPanel(
            setting.Counts().ByVisit(),
            new() { Backend = BackendKind.Cpu, Threads = 1 },
            progress
        );

        // From the dense information. Other steps leave the nodes elsewhere, which moves the log-likelihood within its
        // quadrature error.
        Assert.Equal(-7389.0711, fit.LogLikelihood, Math.Abs(fit.Quadrature!.LogLikelihoodChange));
        Assert.Equal(0.37169, fit.Coefficients[0].Estimate, 1e-4);
        Assert.Equal(0.11789, fit.Coefficients[0].StandardError!.Value, 1e-4);
        Assert.Equal(0.05277, fit.Variances[0].StandardError!.Value, 1e-4);

        JobProgress[] steps = [.. progress.Where(report => report.Stage == "Fit")];
        Assert.True(steps.Length > 5);
        Assert.Equal(Enumerable.Range(0, steps.Length), steps.Select(report => (int)report.Done));
        Assert.All(progress, report => Assert.InRange(report.Done, 0, report.Total));
    }

    [Fact]
    public void Subjects_are_people_and_not_their_rows()
    {
        var families = new EffectCase(1, false)
        {
            Clusters = 30,
            Size = 3,
            Types = 2,
        };
        Cohort cohort = families.Cohort();
        double Subjects(Cohort rows) => Survival.Fit(rows, new() { Model = families.Model, Threads = 1 }).Subjects;
        Assert.Equal(90, Subjects(cohort));
        Assert.Equal(90, Subjects(cohort with { Ids = null }));
        Assert.Equal(90, Subjects(cohort with { Clusters = null }));
        Assert.Equal(180, Subjects(cohort with { Ids = null, Weights = [.. cohort.Left.Select(_ => 2.0)] }));
        Assert.Equal(
            30,
            new EffectCase(1, true) { Clusters = 30, Types = 3 }
                .Fit()
                .Subjects
        );
    }

    private sealed class Reports : List<JobProgress>, IProgress<JobProgress>
    {
        public void Report(JobProgress value) => Add(value);
    }
}
