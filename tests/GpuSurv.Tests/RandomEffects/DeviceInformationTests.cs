using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>A device sums the information in many chunks, and the CPU in one.</summary>
public class DeviceInformationTests
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void A_device_has_the_CPUs_score_and_information(bool panel, bool split)
    {
        var setting = new EffectCase(5, panel)
        {
            Clusters = 40,
            Types = 2,
            Strata = 2,
            Transforms = ["ph", "ph"],
            Continuous = true,
            Changing = true,
            ExactShare = 0.2,
        };
        double[] expected = Derivatives(setting, panel, split, BackendKind.Cpu, Precision.Doubles);
        double largest = expected.Max(Math.Abs);
        foreach ((Precision precision, double share) in new[] { (Precision.Doubles, 1e-11), (Precision.Floats, 1e-4) })
        {
            double[] found = Derivatives(setting, panel, split, BackendKind.OpenCL, precision);
            Assert.All(expected.Zip(found), pair => Assert.Equal(pair.First, pair.Second, share * largest));
        }
    }

    [Fact]
    public void A_cluster_too_large_for_a_thread_of_a_device_is_integrated_on_the_host()
    {
        Dictionary<string, string> settings = new() { ["clusters"] = "4", ["size"] = "1500" };
        Cohort cohort = Simulation.Draw("mixed", settings).Cohort!;
        var options = new FitOptions { Model = new MixedModel(), Backend = BackendKind.Cpu };
        FitResult onDevice = Survival.Fit(cohort, options with { Backend = TestBackends.Require(BackendKind.OpenCL) });
        Assert.Equal(Survival.Fit(cohort, options).LogLikelihood, onDevice.LogLikelihood);
    }

    [Fact]
    public void A_fit_that_runs_out_of_steps_after_floats_starts_again_in_doubles()
    {
        Cohort cohort = new EffectCase(5, false) { Clusters = 40 }.Cohort();
        var options = new FitOptions
        {
            Model = new MixedModel(),
            Backend = TestBackends.Require(BackendKind.OpenCL),
            MaxIterations = 2,
        };

        FitResult found = Survival.Fit(cohort, options);

        Assert.False(found.Converged);
        Assert.Equal(Survival.Fit(cohort, options with { DoublePrecision = true }).Estimates(), found.Estimates());
    }

    /// <summary>The gradient, and the information's product with a vector.</summary>
    private static double[] Derivatives(
        EffectCase setting,
        bool panel,
        bool split,
        BackendKind kind,
        Precision precision
    )
    {
        using var job = new Job(TestBackends.Open(kind));
        EffectData data = panel
            ? PanelSubjects.Of(setting.Counts(), job)
            : MixedClusters.Of(IntervalData.From(setting.Cohort(), job));
        EffectStructure structure = data.Structure(
            [],
            [],
            Array.ConvertAll(setting.Transforms, Transform.Parse),
            panel
        );
        var problem = new EffectProblem(structure, data.Sample, data.Paths);
        using var integrator = new Integrator(problem.Layout, 6, job.Workspace, job);
        var point = new EffectPoint(structure.Start(), problem.StartJumps);
        double[] byJumps = new JumpScore(integrator).At(point, adapt: true).Gradient;

        // With no slopes, no empty slot joins the support, where rounding could choose between two.
        var support = new JumpSupport(problem.Layout.Grid, point.Jumps, new double[byJumps.Length], problem.Exact);
        integrator.Precision = precision;
        EffectInformation information = LouisInformation.At(integrator, support, split);
        double[] direction = [.. information.Gradient.Select((_, a) => 0.01 * Math.Sin(a))];
        return [.. byJumps, .. information.Gradient, .. information.Times(direction)];
    }
}
