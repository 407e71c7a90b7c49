using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>Simulations of the default baseline. GPUSURV_FUZZ_ROUNDS sets the number of cohorts.</summary>
public class RefinementLevelTests
{
    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu, Threads = 1 };

    [Theory]
    [InlineData(4000, 0.05, 24)]
    [InlineData(4000, 0.3, 16)]
    [InlineData(40_000, 0.1, 2)]
    public void Null_markers_that_follow_age_keep_their_level(int subjects, double eventShare, int quick)
    {
        const int markers = 25;
        int cohorts = Fuzz.Rounds(quick);
        List<double> refined = [],
            plain = [],
            pieces = [];
        for (int seed = 0; seed < cohorts; seed++)
        {
            Cohort cohort = AgeCohort(seed, subjects, eventShare);
            var random = new RandomSource(seed, 9);
            MarkerSet table = Screens.Table(
                cohort,
                [.. Enumerable.Repeat<Func<int, double>>(row => FollowingAge(cohort, row, random), markers)]
            );
            ScreenResult screen = Screens.Run(cohort, table);
            refined.AddRange(screen.Markers.Select(row => row.NegLog10P));
            pieces.Add(((PiecewiseBaseline)screen.NullFit.BaselineAtMeans!).Rates.Count);
            ScreenOptions four = Screens.On(BackendKind.Cpu) with { Model = new PiecewiseModel { Pieces = 4 } };
            plain.AddRange(Screens.Run(cohort, table, four).Markers.Select(row => row.NegLog10P));
        }

        double Rejected(List<double> tests, double level) =>
            tests.Count(test => test > -Math.Log10(level)) / (double)tests.Count;
        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{subjects} subjects, {eventShare} events, {pieces.Average():F1} pieces: {Rejected(refined, 0.05):F4} and {Rejected(refined, 0.001):F5} "
                + $"at 0.05 and 0.001; four pieces {Rejected(plain, 0.05):F4} and {Rejected(plain, 0.001):F5}"
        );

        // A cohort's markers share their dependence on age, so each counts as a third of an independent test.
        double error = Math.Sqrt(3 * 0.05 * 0.95 / refined.Count);
        Assert.InRange(Rejected(refined, 0.05), 0.05 - 3 * error, 0.05 + 3 * error);
        Assert.True(Rejected(plain, 0.05) > 0.1, "Four pieces do no harm here, so the test shows nothing.");
    }

    [Fact]
    public void The_interval_of_a_covariate_that_follows_age_covers()
    {
        int cohorts = Fuzz.Rounds(60),
            covered = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            Cohort cohort = AgeCohort(seed, 2000, 0.3);
            var random = new RandomSource(seed, 9);
            Coefficient protein = Survival
                .Fit(cohort.With("protein", row => FollowingAge(cohort, row, random)), Default)
                .Coefficients[^1];
            covered += protein.Lower < 0 && protein.Upper > 0 ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine($"Covered in {covered} of {cohorts}");
        Assert.InRange(covered, 0.95 * cohorts - 3 * Math.Sqrt(0.0475 * cohorts), cohorts);
    }

    [Fact]
    public void A_right_shape_is_rarely_refined_or_warned_of()
    {
        int cohorts = Fuzz.Rounds(60),
            refined = 0,
            cutsWarned = 0,
            weibullWarned = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            RealisticScenario scenario = RealisticScenario.Any(seed) with
            {
                Weights = seed % 5 == 0 ? RealisticWeights.Sampling : RealisticWeights.None,
            };
            bool Warned(Cohort cohort, EventModel model) =>
                Survival.Fit(cohort, Default with { Model = model }).Warnings.Any(w => w.Contains("data reject"));
            Cohort constant = (scenario with { Shape = 1 }).Draw().Cohort;
            refined += Survival.Fit(constant, Default).BaselineAtMeans is PiecewiseBaseline { IsRefined: true } ? 1 : 0;
            cutsWarned += Warned(constant, new PiecewiseModel { Pieces = 2 }) ? 1 : 0;
            weibullWarned += Warned(scenario.Draw().Cohort, new WeibullModel()) ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"Of {cohorts}: {refined} refined, {cutsWarned} and {weibullWarned} warnings"
        );
        double Most(double chance) => chance * cohorts + 3 * Math.Sqrt(chance * cohorts);
        Assert.InRange(refined, 0, Most(0.02));
        Assert.InRange(cutsWarned, 0, Most(0.002));
        Assert.InRange(weibullWarned, 0, Most(0.002));
    }

    /// <summary>
    /// Only the Weibull model is right here. Pieces that the data cannot reject still round off a rising hazard, and
    /// cover less.
    /// </summary>
    [Theory]
    [InlineData(true, 0.95)]
    [InlineData(false, 0.92)]
    public void Predicted_survival_covers_the_truth_given_no_event_by_the_first_entry(bool weibull, double coverage)
    {
        int cohorts = Fuzz.Rounds(60),
            covered = 0,
            tried = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            RealisticCohort drawn = (RealisticScenario.Any(seed) with { LateEntry = true }).Draw();
            FitResult fit = Survival.Fit(drawn.Cohort, weibull ? Default with { Model = new WeibullModel() } : Default);
            if (!fit.Converged)
                continue;
            double time = drawn.Cohort.Left.Order().ElementAt(drawn.Cohort.Count / 2);
            Covariate[] centres =
            [
                .. RealisticCohorts.Names.Zip(RealisticCohorts.Centres, (name, centre) =>
                    new Covariate(name, [centre])
                ),
            ];
            PredictedValue predicted = fit.Predict(centres, new() { Times = [time] }).Subjects[0].Survival[0];
            double truth = drawn.Survival(time) / drawn.Survival(drawn.Cohort.TruncateLeft!.Min());
            covered += predicted.Lower <= truth && truth <= predicted.Upper ? 1 : 0;
            tried++;
        }

        TestContext.Current.TestOutputHelper!.WriteLine($"Covered in {covered} of {tried}");
        Assert.InRange(covered, coverage * tried - 3 * Math.Sqrt(coverage * (1 - coverage) * tried), tried);
    }

    private static Cohort AgeCohort(int seed, int subjects, double eventShare)
    {
        var scenario = new RealisticScenario(seed)
        {
            Subjects = subjects,
            AgeScale = true,
            LateEntry = true,
            Shape = 6,
            EventShare = eventShare,
        };
        return (scenario with { RareShare = 0.2 }).Draw().Cohort;
    }

    /// <summary>Half of its variance is that of the age at entry, which is uniform from 45 to 75.</summary>
    private static double FollowingAge(Cohort cohort, int row, RandomSource random) =>
        (cohort.TruncateLeft![row] - 60) / 8.66 + random.Normal();
}
