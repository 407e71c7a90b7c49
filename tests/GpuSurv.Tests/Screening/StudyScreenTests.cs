namespace GpuSurv.Tests;

/// <summary>Screens with strata, offsets and histories, and refits with sandwich errors, against whole fits.</summary>
public sealed class StudyScreenTests
{
    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu);

    /// <summary>
    /// A fit with β·g as its offset gives the profile log-likelihood, and shares no code with the screen.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu, "piecewise", "strata weighted entry")]
    [InlineData(BackendKind.Cpu, "weibull", "strata offset")]
    [InlineData(BackendKind.Cpu, "piecewise", "history offset")]
    [InlineData(BackendKind.Cpu, "weibull", "history strata entry")]
    [InlineData(BackendKind.Cpu, "piecewise", "cut strata offset")]
    [InlineData(BackendKind.Cpu, "cox", "strata offset weighted")]
    [InlineData(BackendKind.Cpu, "po", "strata history")]
    [InlineData(BackendKind.OpenCL, "piecewise", "strata offset history")]
    public void The_score_test_has_the_slope_and_curvature_of_the_profile_likelihood(
        BackendKind kind,
        string model,
        string features
    )
    {
        const double Step = 2e-3;
        Cohort cohort = StudyCases.Cohort(300, features);
        var markers = new SimulatedGenotypes(310, 5, 1, 0.3, 0.5, 0.03);
        ScreenResult result = Screens.Run(
            cohort,
            markers,
            Screens.On(kind) with
            {
                Model = StudyCases.Model(model),
                RefitBelow = 0,
            }
        );
        foreach (int j in new[] { 0, 4 })
        {
            double[] values = cohort.Values(markers, j);
            double Profile(double beta)
            {
                var offset = new Covariate(
                    "shift",
                    [.. values.Select((g, row) => beta * g + (cohort.Offset?.Values[row] ?? 0))]
                );
                return Fit(cohort with { Offset = offset }, model).LogLikelihood;
            }

            double up = Profile(Step);
            double down = Profile(-Step);
            double information = (2 * Profile(0) - up - down) / (Step * Step);
            MarkerResult row = result.Markers.ElementAt(j);
            Assert.Equal(PValueSource.Score, row.Source);
            Assert.Equal((up - down) / (2 * Step) / information, row.Estimates[0], 2e-4);
            Assert.Equal(1 / Math.Sqrt(information), row.StandardErrors[0], 2e-4);
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu, "piecewise", "strata offset weighted", false)]
    [InlineData(BackendKind.Cpu, "weibull", "history strata cutoff", false)]
    [InlineData(BackendKind.Cpu, "piecewise", "clusters weighted", false)]
    [InlineData(BackendKind.Cpu, "weibull", "sampled strata offset", false)]
    [InlineData(BackendKind.Cpu, "piecewise", "history clusters sampled", false)]
    [InlineData(BackendKind.Cpu, "weibull", "cut", true)]
    [InlineData(BackendKind.Cpu, "cox", "clusters strata offset", false)]
    [InlineData(BackendKind.Cpu, "po", "sampled history", false)]
    [InlineData(BackendKind.OpenCL, "piecewise", "clusters sampled strata offset", false)]
    public void Wald_tests_equal_separate_fits(BackendKind kind, string model, string features, bool robust)
    {
        Cohort cohort = StudyCases.Cohort(1500, features);
        var markers = new SimulatedGenotypes(1500, 2, 2, 0.3, 0.5, 0.02);
        ScreenOptions options = Screens.On(kind) with
        {
            Model = StudyCases.Model(model),
            Test = MarkerTest.Wald,
            Robust = robust,
        };
        foreach ((int j, MarkerResult row) in Screens.Run(cohort, markers, options).Markers.Index())
        {
            double[] values = cohort.Values(markers, j);
            Coefficient whole = Fit(cohort.With("g", i => values[i]), model, robust)
                .Coefficients.Single(c => c.Name == "g");
            Assert.Equal(PValueSource.Wald, row.Source);
            Assert.Equal(whole.Estimate, row.Estimates[0], 1e-4);
            Assert.Equal(whole.StandardError!.Value, row.StandardErrors[0], 1e-4);
        }
    }

    /// <summary>The carriers' own fit reads the baselines of their strata, the offset and the history.</summary>
    [Theory]
    [InlineData("piecewise", "strata offset history")]
    [InlineData("weibull", "strata cutoff")]
    [InlineData("cox", "strata offset")]
    public void A_rare_hit_gets_about_the_likelihood_ratio_with_no_refit(string model, string features)
    {
        Cohort cohort = StudyCases.Cohort(900, features);
        HashSet<int> carriers = [.. Enumerable.Range(0, 900).Where(i => cohort.Right[i] < 0.5).Take(14), 890, 891, 892];
        MarkerSet marker = Screens.Table(cohort, i => carriers.Contains(i) ? 1 : 0);
        MarkerResult Screen(double refitBelow) =>
            Screens
                .Run(cohort, marker, Cpu with { Model = StudyCases.Model(model), RefitBelow = refitBelow })
                .Markers.Single();
        MarkerResult refitted = Screen(1);
        MarkerResult shifted = Screen(0);
        Assert.True(refitted.Refitted && !shifted.Refitted);
        Assert.Equal(refitted.NegLog10P, shifted.NegLog10P, 0.15 + 0.1 * refitted.NegLog10P);
        Assert.Equal(refitted.Estimates[0], shifted.Estimates[0], 0.15);
    }

    [Theory]
    [InlineData("piecewise")]
    [InlineData("cox")]
    public void Strata_with_no_event_or_no_survivor_add_nothing_and_a_marker_of_the_strata_is_not_tested(string model)
    {
        Cohort cohort = StudyCases.Cohort(300, "strata");
        int[] quiet = [.. Enumerable.Range(0, 300).Where(i => double.IsInfinity(cohort.Right[i])).Take(9)];
        int[] early = [.. Enumerable.Range(0, 300).Where(i => cohort.Left[i] == 0).Take(9)];
        string Stratum(string usual, int i) => early.Contains(i) ? "early" : usual;
        cohort = cohort with
        {
            Strata = [.. cohort.Strata!.Select((usual, i) => quiet.Contains(i) ? "quiet" : Stratum(usual, i))],
        };
        MarkerSet markers = Screens.Table(cohort, i => Math.Sin(3 * i), i => cohort.Strata[i][^1]);
        ScreenOptions options = Cpu with { Model = StudyCases.Model(model) };
        MarkerResult[] rows = [.. Screens.Run(cohort, markers, options).Markers];
        Cohort rest = cohort.TakeAll([.. Enumerable.Range(0, 300).Except(quiet).Except(early)]);
        Assert.Equal(Screens.Run(rest, markers, options).Markers.First().NegLog10P, rows[0].NegLog10P, 1e-4);
        Assert.Equal(MarkerNote.NoInformation, rows[1].Note);
    }

    [Fact]
    public void Threads_shards_and_resuming_change_nothing()
    {
        Cohort cohort = StudyCases.Cohort(200, "strata offset clusters sampled");
        var markers = new SimulatedGenotypes(200, 1100, 3, 0.03, 0.5, 0.01);
        double[] whole = Screens.Run(cohort, markers).Numbers();
        Assert.Equal(whole, Screens.Run(cohort, markers, Cpu with { Threads = 3 }).Numbers());
        DirectoryInfo folder = Directory.CreateTempSubdirectory("gpusurv-");
        try
        {
            double[] Run(Checkpoint checkpoint)
            {
                using (checkpoint)
                    return Screens.Run(cohort, markers, Cpu with { Checkpoint = checkpoint }).Numbers();
            }

            string resumed = folder.CreateSubdirectory("resumed").FullName;
            Assert.Equal(whole, Run(Checkpoint.Open(resumed, "screen")));
            Assert.Equal(whole, Run(Checkpoint.Open(resumed, "screen")));
            foreach (int shard in new[] { 1, 2 })
                Assert.Throws<ShardCompleteException>(() =>
                    Run(Checkpoint.OpenShard(folder.FullName, "screen", shard, 2))
                );
            Assert.Equal(whole, Run(Checkpoint.Merge(folder.FullName, "screen")));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    [Theory]
    [InlineData("strata")]
    [InlineData("strata clusters sampled")]
    public void Floats_on_a_device_leave_the_possible_hits_exact(string features)
    {
        Cohort cohort = StudyCases.Cohort(600, features);
        var markers = new SimulatedGenotypes(600, 150, 4, 0.01, 0.5, 0.01);
        ScreenResult floats = Screens.Run(
            cohort,
            markers,
            Screens.On(BackendKind.OpenCL) with
            {
                SinglePrecision = true,
            }
        );
        foreach ((MarkerResult exact, MarkerResult rough) in Screens.Run(cohort, markers).Markers.Zip(floats.Markers))
        {
            Assert.Equal(exact.Note, rough.Note);
            Cohorts.AssertClose([exact.NegLog10P], [rough.NegLog10P], exact.NegLog10P > 1.3 ? 1e-6 : 1e-3);
        }
    }

    private static FitResult Fit(Cohort cohort, string model, bool robust = false)
    {
        var options = new FitOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = StudyCases.Model(model),
            Robust = robust,
        };
        return Survival.Fit(cohort, options, null, TestContext.Current.CancellationToken);
    }
}
