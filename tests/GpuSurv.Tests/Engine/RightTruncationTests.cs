using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

public class RightTruncationTests
{
    private const double Effect = 0.7;

    [Fact]
    public void Other_starts_find_the_higher_of_two_maxima()
    {
        double[][] rows =
        [
            .. File.ReadLines(Repository.File("tests", "GpuSurv.Tests", "Engine", "right-truncated.csv"))
                .Skip(1)
                .Select(line =>
                    Array.ConvertAll(line.Split(','), cell =>
                        double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture)
                    )
                ),
        ];
        double[] Column(int j) => Array.ConvertAll(rows, row => row[j]);
        var cohort = new Cohort(
            Column(1),
            Column(2),
            [new("x1", Column(4)), new("x2", Column(5)), new("x3", Column(6))]
        )
        {
            TruncateRight = Column(3),
        };
        FitResult fit = Survival.Fit(cohort, new() { Model = new WeibullModel(), Threads = 1 });

        // The usual start ends at −121.088.
        var oracle = new Oracle(cohort, fit);
        Assert.Equal(-118.013, oracle.LogLikelihood(oracle.Estimate), 0.001);
        Assert.Contains(fit.Warnings, warning => warning.Contains("depends on where it starts"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_low_hazard_draws_a_warning_and_no_more_than_one_fit_in_twenty_misses_in_silence(bool weibull)
    {
        int rounds = Math.Max(40, Fuzz.Rounds() / 25);
        EventModel model = weibull ? new WeibullModel() : new PiecewiseModel { Cuts = [5, 12] };
        FitResult[] Fits(double rate) =>
            [
                .. Fuzz.Seeds(rounds)
                    .Select(seed => Survival.Fit(Draw(seed, rate), new() { Model = model, Threads = 1 })),
            ];
        FitResult[][] fits = [Fits(0.001), Fits(0.02), Fits(0.05), Fits(0.2)];
        static bool Covers(FitResult fit) => fit.Coefficients[0].Lower < Effect && Effect < fit.Coefficients[0].Upper;
        foreach (FitResult[] some in fits)
            TestContext.Current.TestOutputHelper!.WriteLine(
                $"{some.Count(Warns)} warned; {some.Count(fit => !Warns(fit) && !Covers(fit))} missed in silence"
            );
        Assert.InRange(fits[0].Count(Warns), 0.95 * rounds, rounds);
        Assert.InRange(fits[^1].Count(Warns), 0, 0.05 * rounds);
        Assert.All(fits, some =>
            Assert.InRange(
                some.Count(fit => !Warns(fit) && !Covers(fit)),
                0,
                0.05 * rounds + 2 * Math.Sqrt(0.05 * rounds)
            )
        );
    }

    [Theory]
    [InlineData(0.01, true)]
    [InlineData(0.2, false)]
    public void Selection_and_screening_warn_too(double rate, bool warns)
    {
        Cohort cohort = Draw(3, rate) with { Ids = [.. Enumerable.Range(0, 600).Select(i => $"{i}")] };
        var model = new PiecewiseModel { Cuts = [5, 12] };
        Assert.Equal(
            warns,
            Warns(
                Survival.Select(
                    cohort,
                    new()
                    {
                        Model = model,
                        Tune = TuningRule.Bic,
                        Threads = 1,
                    }
                )
            )
        );
        ScreenResult screen = Survival.Screen(
            cohort with
            {
                Covariates = [],
            },
            MarkerSet.FromColumns(cohort.Ids, cohort.Covariates),
            new() { Model = model, Threads = 1 }
        );
        Assert.Equal(warns, screen.Warnings.Any(warning => warning.Contains("right truncation")));
    }

    [Fact]
    public void A_screen_whose_hazard_runs_to_zero_names_the_truncation()
    {
        Cohort cohort = Draw(3, 0.001) with { Ids = [.. Enumerable.Range(0, 600).Select(i => $"{i}")] };
        var markers = MarkerSet.FromColumns(cohort.Ids, cohort.Covariates);
        var options = new ScreenOptions
        {
            Model = new PiecewiseModel { Cuts = [5, 12] },
            Threads = 1,
        };
        Assert.Contains(
            "right truncation",
            Assert
                .Throws<InputException>(() => Survival.Screen(cohort with { Covariates = [] }, markers, options))
                .Message
        );
    }

    [Theory]
    [InlineData(0.002, true)]
    [InlineData(0.3, false)]
    public void Strata_and_copies_within_clusters_leave_the_warnings_as_they_are(double rate, bool warns)
    {
        const int Copies = 20;
        Cohort cohort = Draw(5, rate);
        Cohort stratified = cohort with { Strata = [.. cohort.Left.Select((_, row) => $"{row % 2}")] };
        Cohort copied = cohort
            .Clustered(600)
            .TakeWithDesign(Enumerable.Range(0, 600 * Copies).Select(row => row % 600));
        var options = new SelectOptions
        {
            Model = new WeibullModel(),
            Tune = TuningRule.Bic,
            Threads = 1,
        };
        var plain = new FitOptions { Model = options.Model, Threads = 1 };

        Assert.Equal(warns, Warns(Survival.Fit(stratified, plain)));
        Assert.Equal(warns, Warns(Survival.Select(stratified, options)));
        Assert.Equal(warns, Warns(Survival.Fit(copied, plain)));
    }

    private static bool Warns(FitResult fit) => fit.Warnings.Any(warning => warning.Contains("right truncation"));

    /// <summary>Exact exponential times of 600 subjects who had the event by a cutoff between 10 and 30.</summary>
    private static Cohort Draw(int seed, double rate)
    {
        var random = new RandomSource(seed);
        var rows = Enumerable
            .Range(0, 600)
            .Select(_ =>
            {
                double x = random.Index(2),
                    cutoff = random.Uniform(10, 30),
                    hazard = rate * Math.Exp(Effect * x);
                return (
                    X: x,
                    Cutoff: cutoff,
                    Time: -Math.Log(1 - random.Uniform() * (1 - Math.Exp(-hazard * cutoff))) / hazard
                );
            })
            .ToList();
        double[] times = [.. rows.Select(row => row.Time)];
        return new(times, times, [new("x", [.. rows.Select(row => row.X)])])
        {
            TruncateRight = [.. rows.Select(row => row.Cutoff)],
        };
    }
}
