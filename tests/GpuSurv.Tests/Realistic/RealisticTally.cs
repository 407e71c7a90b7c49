using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>
/// Counts how fits of realistic cohorts end. At most 1 in 1,000 with a finite optimum may fail, and none may be
/// silently wrong.
/// </summary>
internal sealed class RealisticTally
{
    private readonly List<string> failures = [],
        faults = [];
    private int cohorts,
        finite,
        intervals,
        covering;

    /// <param name="seed">Names the cohort.</param>
    /// <param name="hasOptimum">Whether the data are known to give every coefficient a finite estimate.</param>
    /// <param name="fit">Runs the analysis.</param>
    /// <param name="fault">Checks a converged result against an independent truth; null if it is right.</param>
    public void Add(int seed, bool hasOptimum, Func<FitResult> fit, Func<FitResult, string?> fault)
    {
        cohorts++;
        finite += hasOptimum ? 1 : 0;
        try
        {
            FitResult result = fit();
            if (result.Converged && fault(result) is { } found)
                faults.Add($"Seed {seed} is wrong: {found}");
            else if (!result.Converged && hasOptimum)
                failures.Add($"Seed {seed} failed: {string.Join(' ', result.Warnings)}");
        }
        catch (InputException refusal)
        {
            failures.Add($"Seed {seed} was refused: {refusal.Message}");
        }
    }

    /// <summary>
    /// Notes whether the intervals hold the true effects. Estimates of <c>name[type]</c> count for the name.
    /// </summary>
    public void AddIntervals(FitResult fit)
    {
        foreach ((string name, double effect) in RealisticCohorts.Names.Zip(RealisticCohorts.Effects))
        {
            Coefficient[] own =
            [
                .. fit.Coefficients.Where(c => c.Name.Split('[')[0] == name && c.StandardError is not null),
            ];
            intervals += own.Length;
            covering += own.Count(c => c.Lower < effect && effect < c.Upper);
        }
    }

    public void Check()
    {
        string summary =
            $"{cohorts} cohorts, {finite} with a finite optimum; {failures.Count} failed, {faults.Count} wrong; "
            + $"{covering} of {intervals} intervals cover";
        TestContext.Current.TestOutputHelper!.WriteLine(string.Join('\n', [summary, .. failures, .. faults]));
        Assert.True(faults.Count == 0 && failures.Count <= finite / 1000 && finite > cohorts / 2, summary);

        // Wald's intervals from a few dozen events fall a little short of their level, so 93% less three Monte Carlo
        // errors is the limit.
        Assert.True(covering >= 0.93 * intervals - 3 * Math.Sqrt(0.05 * intervals), summary);
    }

    /// <summary>
    /// Whether a log-likelihood has the reported value at the estimates, and no slope along a random direction that
    /// moves each by about a standard error. A slope of s means that the maximum lies at most about s standard errors
    /// away.
    /// </summary>
    public static string? NotAMaximum(
        int seed,
        FitResult fit,
        double[] estimates,
        double[] errors,
        Func<double[], double> logLikelihood,
        double tolerance
    )
    {
        const double Step = 1e-3;
        if (!Array.TrueForAll(errors, double.IsFinite))
            return "a standard error is not finite";
        var random = new RandomSource(seed, 9);
        double[] direction = Array.ConvertAll(errors, error => error * random.Normal() / Math.Sqrt(errors.Length));
        double Along(double length) =>
            logLikelihood([.. estimates.Zip(direction, (value, change) => value + length * change)]);
        (double up, double down) = (Along(Step), Along(-Step));
        double value = (up + down) / 2,
            slope = (up - down) / (2 * Step);
        return Math.Abs(value - fit.LogLikelihood) < tolerance && Math.Abs(slope) < tolerance
            ? null
            : $"the log-likelihood is {value}, not {fit.LogLikelihood}, with a slope of {slope}";
    }
}
