using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>What a curve makes of a cohort's inputs beyond its times.</summary>
public sealed class CurveInputTests
{
    private static readonly Cohort Sample = StepCohorts.Draw(2, 120, [0.3], grid: 0.25);
    private static readonly CurveOptions Band = new() { Bootstrap = 60, Threads = 1 };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Copies_within_a_cluster_leave_the_band_as_it_was(BackendKind backend)
    {
        Cohort twice = Sample.Twice();
        CurveResult expected = Survival.Curve(Sample with { Clusters = Sample.ByRow(row => $"{row}") }, Band);
        CurveResult curve = Survival.Curve(
            twice with
            {
                Clusters = twice.ByRow(row => $"{row % Sample.Count}"),
            },
            Band with
            {
                Backend = TestBackends.Require(backend),
            }
        );
        Cohorts.AssertClose(Limits(expected), Limits(curve), 1e-6);
    }

    [Fact]
    public void Start_and_stop_rows_are_redrawn_as_their_subjects()
    {
        CurveResult expected = Survival.Curve(Sample with { Clusters = Sample.ByRow(row => $"{row}") }, Band);
        CurveResult curve = Survival.Curve(Sample.CutAt(0.5), Band);
        Assert.Equal(Sample.Count, curve.Curves[0].Subjects);
        Cohorts.AssertClose(Limits(expected), Limits(curve), 1e-6);
        Assert.Empty(curve.Warnings);
    }

    /// <summary>
    /// 100 events and 100 survivors of weight 4 give S = 0.8. Its logit has the variance 1/100 + 1/100, and not the
    /// 1/100 + 1/400 of a cohort of 500.
    /// </summary>
    [Fact]
    public void Sampling_weights_move_the_curve_and_do_not_narrow_its_band()
    {
        var cohort = new Cohort([0, 1], [1, double.PositiveInfinity], [])
        {
            Weights = [100, 100],
            SamplingWeights = [7, 28],
        };
        SurvivalCurve curve = Survival.Curve(cohort, Band with { Bootstrap = 4000 }).Curves[0];
        static double Logit(double? chance) => Math.Log(chance!.Value / (1 - chance.Value));
        Assert.Equal(200, curve.Subjects);
        Assert.Equal(0.8, curve.Steps[0].Survival, 1e-9);
        Assert.Equal(2 * 1.96 * Math.Sqrt(0.02), Logit(curve.Steps[0].Upper) - Logit(curve.Steps[0].Lower), 0.03);
    }

    [Fact]
    public void Strata_must_be_the_groups_and_an_offset_is_refused()
    {
        string[] labels = Sample.ByRow(row => $"{row % 2}");
        var options = new CurveOptions { By = labels };
        AssertRefused("CurveOptions.By", () => Survival.Curve(Sample with { Strata = labels }));
        AssertRefused("offset", () => Survival.Curve(Sample with { Offset = Sample.Covariates[0] }));
        AssertWarns("mixes several event types", Survival.Curve(Sample with { EventTypes = labels }).Warnings);
        CurveResult grouped = Survival.Curve(Sample with { Strata = labels, EventTypes = labels }, options);
        Assert.Equal(Survival.Curve(Sample, options).LogLikelihood, grouped.LogLikelihood);
        Assert.Empty(grouped.Warnings);
    }

    [Fact]
    public void A_band_warns_of_repeated_ids_and_a_group_of_one_cluster_has_none()
    {
        string[] pairs = Sample.ByRow(row => $"{row / 2}");
        AssertWarns("repeat an earlier row's id", Survival.Curve(Sample with { Ids = pairs }, Band).Warnings);
        CurveOptions options = Band with { By = Sample.ByRow(row => row < 2 ? "one" : "rest") };
        CurveResult result = Survival.Curve(Sample with { Clusters = pairs }, options);
        AssertWarns("'one' has no band", result.Warnings);
        Assert.NotNull(result.Curves[1].Steps[0].Lower);
    }

    private static double[] Limits(CurveResult result) =>
        [.. result.Curves[0].Steps.SelectMany(step => new[] { step.Lower!.Value, step.Survival, step.Upper!.Value })];
}
