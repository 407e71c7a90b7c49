using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;

namespace GpuSurv.Tests;

public class RandomEffectsRobustnessTests
{
    private static readonly int Rounds = Fuzz.Rounds();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Small_random_data_end_in_a_maximum_or_a_reason(bool withFeatures)
    {
        int converged = 0;
        List<string> faults = [];
        foreach (int seed in Fuzz.Seeds(Rounds, 1917, 3319, 4303, 6079, 7133, 9405, 9435))
        {
            EffectCase setting = withFeatures ? WithAnyFeatures(EffectCase.Any(seed)) : EffectCase.Any(seed);
            setting = setting with { Nodes = setting.Slopes.Length > 0 ? 6 : null };
            try
            {
                FitResult fit = setting.Fit();
                converged += fit.Converged ? 1 : 0;
                if (Fault(setting, fit) is { } fault)
                    faults.Add($"Seed {seed}: {fault}");
            }
            catch (InputException error)
            {
                Assert.Matches("no events|no finite estimate|no more observations|share a stratum", error.Message);
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.True(converged > 0.6 * Rounds, $"Only {converged} converged.");
    }

    private static EffectCase WithAnyFeatures(EffectCase setting)
    {
        var random = new RandomSource(setting.Seed, 2);
        return setting with
        {
            Strata = 1 + random.Index(3),
            Crossing = random.Bernoulli(0.5),
            Offset = random.Index(3),
            Sampled = random.Bernoulli(0.5),
        };
    }

    private static string? Fault(EffectCase setting, FitResult fit)
    {
        if (!fit.Converged)
            return fit.Warnings.Any(warning =>
                warning.StartsWith("The fit did not converge: ", StringComparison.Ordinal)
            )
                ? null
                : "no reason is given";
        if (
            !double.IsFinite(
                fit.LogLikelihood
                    + fit.Coefficients.Sum(c => c.Note is null ? c.Estimate + c.StandardError!.Value : 0)
                    + fit.Variances.Sum(v => v.Estimate + (v.StandardError ?? 0))
            )
        )
            return "a number is not finite";

        // The oracle's fixed rule serves only where no posterior is narrow, and is trusted where two rules agree.
        if (
            fit.Quadrature!.Matters
            || fit.Coefficients.Any(c => c.Note is not null)
            || EffectStructure.Of(fit.RandomEffects!.Parameters).Dimensions > 2
        )
            return null;
        int nodes = EffectStructure.Of(fit.RandomEffects!.Parameters).Dimensions == 1 ? 120 : 30;
        var oracle = new EffectOracle(setting, fit, nodes);
        double centre = oracle.LogLikelihood(oracle.Estimate);
        if (!(Math.Abs(centre - new EffectOracle(setting, fit, nodes + 7).LogLikelihood(oracle.Estimate)) < 1e-4))
            return null;
        if (Math.Abs(centre - fit.LogLikelihood) > 0.15)
            return $"the log-likelihood is {fit.LogLikelihood}, not {centre}";
        foreach ((int j, Coefficient coefficient) in fit.Coefficients.Index())
        {
            // Nearly collinear columns have errors in the thousands, and a step that long would feel the third
            // derivative.
            double error = coefficient.StandardError!.Value,
                step = Math.Min(1e-5 * error, 1e-3 / coefficient.Scale);
            double ahead = oracle.LogLikelihood(oracle.Moved((j, step))),
                behind = oracle.LogLikelihood(oracle.Moved((j, -step)));
            double rise = ahead - behind;

            // With such errors any slope looks large, so a peak within the solver's tolerance on the parabola through
            // these points will do.
            if (error * coefficient.Scale > 100 && rise * rise < 8e-9 * (2 * centre - ahead - behind))
                continue;

            // A slope is excused only if what it could gain is within the error that the quadrature check reports.
            double Gain() =>
                Enumerable
                    .Range(0, 12)
                    .Max(k => oracle.LogLikelihood(oracle.Moved((j, Math.CopySign(Math.Pow(3, k) * step, rise)))))
                - centre;
            if (
                Math.Abs(rise) / (2 * step) * error > 0.1
                && !(Gain() is > 0 and var gain && gain < Math.Abs(fit.Quadrature.LogLikelihoodChange))
            )
                return $"{coefficient.Name} is not at a maximum";
        }

        return null;
    }
}
