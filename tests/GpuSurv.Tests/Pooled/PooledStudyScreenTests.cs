namespace GpuSurv.Tests;

/// <summary>Pooled screens with strata, an offset, clusters and sampling weights, against whole fits.</summary>
public sealed class PooledStudyScreenTests
{
    private const int Subjects = 900;

    /// <summary>A fit with β·g added to its offset gives the profile log-likelihood.</summary>
    [Theory]
    [InlineData(BackendKind.Cpu, 1, true)]
    [InlineData(BackendKind.Cpu, 2, true)]
    [InlineData(BackendKind.Cpu, 2, false)]
    [InlineData(BackendKind.OpenCL, 2, true)]
    public void The_score_test_has_the_slope_and_curvature_of_the_profile_likelihood(
        BackendKind kind,
        int progressions,
        bool stratified
    )
    {
        const double Step = 2e-3;
        PooledData data = Draw(progressions, stratified);
        var model = new PooledModel { VisitIntercepts = progressions == 1 };
        double Profile(double beta)
        {
            var offset = new Covariate("shift", data.BySubject(subject => Known(subject) + beta * Common(subject)));
            return Survival.FitPooled(data with { Offset = offset }, model, Panels.Cpu).LogLikelihood;
        }

        double up = Profile(Step);
        double down = Profile(-Step);
        double information = (2 * Profile(0) - up - down) / (Step * Step);
        MarkerResult row = Survival
            .ScreenPooled(data, Table(Common), model, Screens.On(kind) with { RefitBelow = 0 })
            .Markers.Single();
        Panels.Close(
            [(up - down) / (2 * Step) / information, 1 / Math.Sqrt(information)],
            [row.Estimates[0], row.StandardErrors[0]],
            1e-5
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu, false)]
    [InlineData(BackendKind.Cpu, true)]
    [InlineData(BackendKind.OpenCL, true)]
    public void Refits_have_the_sandwich_of_a_whole_fit_and_the_score_test_is_close_to_it(
        BackendKind kind,
        bool stratified
    )
    {
        PooledData data = Draw(progressions: 1, stratified);
        data = data with
        {
            Clusters = data.BySubject(subject => $"{subject / 3}"),
            SamplingWeights = data.BySubject(subject => 1.0 + subject % 4),
        };
        PooledData with = data with { Covariates = [.. data.Covariates, new("g", data.BySubject(Common))] };
        Coefficient whole = Survival.FitPooled(with, null, Panels.Cpu).Coefficients.Single(c => c.Name == "g");
        MarkerResult Screen(MarkerTest test) =>
            Survival.ScreenPooled(data, Table(Common), null, Screens.On(kind) with { Test = test }).Markers.Single();
        MarkerResult wald = Screen(MarkerTest.Wald);
        Panels.Close([whole.Estimate, whole.StandardError!.Value], [wald.Estimates[0], wald.StandardErrors[0]], 1e-6);
        Assert.Equal(1, Screen(MarkerTest.Score).StandardErrors[0] / wald.StandardErrors[0], 0.05);
    }

    [Fact]
    public void Two_effects_work_with_strata_and_are_refused_with_a_sandwich()
    {
        PooledData data = Draw(progressions: 2, stratified: true);
        MarkerResult Screen(MarkerTest test, bool robust = false) =>
            Survival
                .ScreenPooled(
                    data,
                    Table(Common),
                    null,
                    Screens.On(BackendKind.Cpu) with
                    {
                        Test = test,
                        Robust = robust,
                    },
                    separateEffects: true
                )
                .Markers.Single();
        PooledData with = data with { Covariates = [.. data.Covariates, new("g", data.BySubject(Common))] };
        Coefficient[] whole = [.. Survival.FitPooled(with, null, Panels.Cpu).Coefficients.Where(c => c.Name[0] == 'g')];
        double[] expected = [.. whole.Select(c => c.Estimate), .. whole.Select(c => c.StandardError!.Value)];
        static double[] Numbers(MarkerResult row) => [.. row.Estimates, .. row.StandardErrors];
        Panels.Close(expected, Numbers(Screen(MarkerTest.Wald)), 1e-6);
        Panels.Close(expected, Numbers(Screen(MarkerTest.Score)), 1e-3);
        Assert.Contains(
            "--separate-effects",
            Assert.Throws<InputException>(() => Screen(MarkerTest.Score, robust: true)).Message
        );
    }

    [Fact]
    public void A_rare_hit_gets_about_the_likelihood_ratio_with_no_refit()
    {
        PooledData data = Draw(progressions: 1, stratified: true);
        IEnumerable<int> early = Enumerable
            .Range(0, data.Ids.Count)
            .Where(row => data.States[row] == 1 && data.Times[row] <= 2);
        HashSet<int> carriers = [.. early.Select(data.Subject).Distinct().Take(14), 897, 898, 899];
        MarkerResult Screen(double refitBelow) =>
            Survival
                .ScreenPooled(
                    data,
                    Table(subject => carriers.Contains(subject) ? 1 : 0),
                    null,
                    Screens.On(BackendKind.Cpu) with
                    {
                        RefitBelow = refitBelow,
                    }
                )
                .Markers.Single();
        MarkerResult refitted = Screen(1);
        MarkerResult shifted = Screen(0);
        Assert.True(refitted.Refitted && !shifted.Refitted);
        Panels.Close([refitted.NegLog10P, refitted.Estimates[0]], [shifted.NegLog10P, shifted.Estimates[0]], 0.03);
    }

    private static double Common(int subject) => subject * 7 % 11 / 4.0 + subject % 5 / 2.0;

    private static double Known(int subject) => 30 + Math.Sin(subject);

    private static PooledData Draw(int progressions, bool stratified)
    {
        PooledData data = Panels.Draw(1, Subjects, progressions, covariates: 1, visits: 4);
        return data with
        {
            Offset = new("score", data.BySubject(Known)),
            Strata = stratified ? data.BySubject(subject => $"centre {subject % 5}") : null,
        };
    }

    private static MarkerSet Table(Func<int, double> marker)
    {
        int[] typed = [.. Enumerable.Range(0, Subjects).Reverse()];
        return MarkerSet.FromColumns([.. typed.Select(subject => $"{subject}")], [new("g", [.. typed.Select(marker)])]);
    }
}
