namespace GpuSurv.Tests;

public class RealisticHazardTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Default_fits_of_realistic_cohorts_reach_their_optimum(bool weibull)
    {
        int rounds = Fuzz.Rounds(25),
            finite = 0;
        List<string> failed = [],
            wrong = [];
        foreach (int seed in Fuzz.Seeds(rounds))
        {
            RealisticCohort drawn = (
                RealisticScenario.Any(seed) with
                {
                    Weights = seed % 7 == 0 ? RealisticWeights.Frequencies : RealisticWeights.None,
                }
            ).Draw();
            if (!drawn.RareLevelIsEstimable)
                continue;
            finite++;
            EventModel model = weibull ? new WeibullModel() : new PiecewiseModel();
            FitResult fit = Survival.Fit(
                drawn.Cohort,
                new()
                {
                    Model = model,
                    Backend = BackendKind.Cpu,
                    Threads = 1,
                }
            );
            if (!fit.Converged)
                failed.Add($"seed {seed}: {string.Join(' ', fit.Warnings)}");
            else if (Fault(drawn, fit) is { } fault)
                wrong.Add($"seed {seed}: {fault}");
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            string.Join('\n', [$"{finite} cohorts, {failed.Count} failed, {wrong.Count} wrong", .. failed, .. wrong])
        );
        Assert.Empty(wrong);
        Assert.True(failed.Count <= finite / 1000, string.Join('\n', failed));
    }

    private static string? Fault(RealisticCohort drawn, FitResult fit)
    {
        var oracle = new Oracle(drawn.Cohort, fit);
        double logLikelihood = oracle.LogLikelihood(oracle.Estimate);
        if (!(Math.Abs(logLikelihood - fit.LogLikelihood) < 1e-5))
            return $"the log-likelihood is {logLikelihood}, not {fit.LogLikelihood}";
        foreach ((int j, Coefficient coefficient) in fit.Coefficients.Index())
        {
            // Score times standard error is the distance from the optimum, in standard errors. Repeated rows are not
            // more information.
            double error = coefficient.StandardError ?? double.NaN,
                repeats = drawn.Cohort.Weights is null ? 1 : 2;
            if (!(Math.Abs(oracle.Score(j)) * error < 1e-3))
                return $"the score of {coefficient.Name} is {oracle.Score(j)}";
            if (Math.Abs(coefficient.Estimate - RealisticCohorts.Effects[j]) > 5 * repeats * error)
                return $"{coefficient} is far from {RealisticCohorts.Effects[j]}";
        }

        return null;
    }
}
