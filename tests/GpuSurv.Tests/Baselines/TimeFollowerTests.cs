using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>
/// The year of birth has no effect here, but on an age scale it can stand in for the rise of the hazard within a piece.
/// </summary>
public class TimeFollowerTests
{
    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu, Threads = 1 };

    /// <summary>
    /// Some 45 events cannot show the whole drift, and the test at 0.05 then rejects a little more often.
    /// </summary>
    [Theory]
    [InlineData(0.035, 0.07)]
    [InlineData(0.15, 0.05)]
    public void The_year_of_birth_keeps_its_level(double eventShare, double level)
    {
        int cohorts = Fuzz.Rounds(100);
        FitResult[] fits =
        [
            .. Enumerable.Range(0, cohorts).Select(seed => Survival.Fit(Cohort(seed, 1500, eventShare), Default)),
        ];
        Assert.All(fits, fit => Assert.True(fit.Converged));
        int rejected = fits.Count(fit => fit.Coefficients[0].PValue < 0.05);
        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{fits.Average(fit => fit.Events):F0} events: rejected in {rejected} of {cohorts}"
        );
        Assert.InRange(rejected, 0, level * cohorts + 3 * Math.Sqrt(level * (1 - level) * cohorts));
    }

    [Fact]
    public void Own_pieces_that_only_fit_with_the_year_of_birth_draw_a_warning()
    {
        FitOptions four = Default with { Model = new PiecewiseModel { Pieces = 4 } };
        string[] warnings =
        [
            .. Enumerable
                .Range(0, 10)
                .Select(seed => string.Concat(Survival.Fit(Cohort(seed, 3000, 0.15), four).Warnings)),
        ];
        Assert.InRange(warnings.Count(warning => warning.Contains("data reject")), 9, 10);
        Assert.Contains(warnings, warning => warning.Contains("are left out: born."));
    }

    [Fact]
    public void The_year_of_birth_gets_finer_cuts_even_among_many_markers()
    {
        var random = new RandomSource(1, 4);
        Cohort cohort = Enumerable
            .Range(0, 40)
            .Aggregate(Cohort(1, 2000, 0.15), (grown, j) => grown.With($"m{j}", _ => random.Normal()));
        int Pieces(Cohort of) => ((PiecewiseBaseline)Survival.Fit(of, Default).BaselineAtMeans!).Rates.Count;
        Assert.True(Pieces(cohort) > Pieces(cohort with { Covariates = [.. cohort.Covariates.Skip(1)] }));
    }

    [Fact]
    public void Covariates_are_told_apart_by_their_tie_to_entry()
    {
        var random = new RandomSource(1, 4);
        Cohort cohort = Cohort(1, 500, 0.15).With("noise", _ => random.Normal()).With("constant", _ => 1);
        using var job = new Job(new CpuBackend(1));
        Assert.Equal("born", Assert.Single(TimeFollowers.Of(IntervalData.From(cohort, job))).Name);
    }

    /// <summary>
    /// Entry at ages 45 to 75 within four calendar years, five visits two years apart, and Gompertz's hazard.
    /// </summary>
    private static Cohort Cohort(int seed, int subjects, double eventShare)
    {
        var random = new RandomSource(seed, 3);
        double level = eventShare / 1100;
        double[] entry = new double[subjects],
            left = new double[subjects],
            right = new double[subjects],
            born = new double[subjects];
        for (int i = 0; i < subjects; i++)
        {
            entry[i] = left[i] = 45 + 30 * random.Uniform();
            born[i] = 2006 + 4 * random.Uniform() - entry[i];
            double time = 10 * Math.Log(Math.Exp(entry[i] / 10) - Math.Log(random.Uniform()) / level);
            right[i] = double.PositiveInfinity;
            for (int visit = 0; visit < 5 && double.IsInfinity(right[i]); visit++)
            {
                double next = left[i] + 1.6 + 0.8 * random.Uniform();
                (left[i], right[i]) = time <= next ? (left[i], next) : (next, right[i]);
            }
        }

        return new(left, right, [new("born", born)]) { TruncateLeft = entry };
    }
}
