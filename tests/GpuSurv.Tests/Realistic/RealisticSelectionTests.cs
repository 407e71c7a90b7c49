using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

public class RealisticSelectionTests
{
    private const int Markers = 12;

    // A p-value of 4e-8 by the likelihood ratio. Wald's test can claim far more for a skewed covariate, from one
    // subject alone.
    private const double StrongDeviance = 30;

    private static readonly PenaltyKind[] Penalties =
    [
        PenaltyKind.Lasso,
        PenaltyKind.Scad,
        PenaltyKind.Mcp,
        PenaltyKind.AdaptiveLasso,
        PenaltyKind.ElasticNet,
    ];

    /// <summary>
    /// Every cohort counts as having an optimum, since a penalty holds the markers that have no event.
    /// </summary>
    [Fact]
    public void Selections_meet_their_optimality_conditions_and_keep_the_strong_covariates()
    {
        var tally = new RealisticTally();
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(15)))
        {
            Cohort plain = (
                RealisticScenario.Any(seed) with
                {
                    Weights = seed % 7 == 6 ? RealisticWeights.Frequencies : RealisticWeights.None,
                }
            )
                .Draw()
                .Cohort;
            var random = new RandomSource(seed, 3);
            Cohort cohort = Enumerable
                .Range(0, Markers)
                .Aggregate(plain, (sofar, k) =>
                    sofar.With($"marker{k}", _ => random.Bernoulli(0.3 / (1 + k * k)) ? 1 : 0)
                );
            var options = new SelectOptions
            {
                Model = seed % 3 == 2 ? new WeibullModel() : new PiecewiseModel(),
                Penalty = Penalties[seed % Penalties.Length],
                Tune = seed % 2 == 0 ? TuningRule.CrossValidation : TuningRule.Bic,
                Threads = 1,
            };
            tally.Add(
                seed,
                hasOptimum: true,
                () => Survival.Select(cohort, options),
                fit => Violation(cohort, fit) ?? Dropped(plain, options, fit)
            );
        }

        tally.Check();
    }

    private static string? Violation(Cohort cohort, FitResult fit)
    {
        var oracle = new Oracle(cohort, fit);
        double lambda = fit.Selection!.Lambda;
        foreach ((int j, Coefficient c) in fit.Coefficients.Index().Where(each => each.Item.Note is null))
        {
            double size = Math.Abs(c.Estimate) * c.Scale,
                pull = oracle.Score(j) / (fit.Subjects * c.Scale);
            double slope = fit.Selection.Penalty switch
            {
                PenaltyKind.Lasso => lambda,
                PenaltyKind.Scad => Math.Clamp((3.7 * lambda - 2.5 * size) / 2.7, 0, lambda),
                PenaltyKind.Mcp => Math.Max(0, lambda - size / 3),
                PenaltyKind.AdaptiveLasso => lambda / size,
                _ => lambda * (1 + size) / 2,
            };
            if (!((size == 0 ? Math.Abs(pull) - slope : Math.Abs(pull - Math.CopySign(slope, c.Estimate))) < 1e-6))
                return $"{c.Name} is {c.Estimate}, with a pull of {pull} against a slope of {slope}";
        }

        return null;
    }

    /// <summary>
    /// A path must not end at its chosen point, and must keep what is far beyond chance in the unpenalised fit.
    /// </summary>
    private static string? Dropped(Cohort plain, SelectOptions options, FitResult fit)
    {
        if (fit.Selection!.Path.Count < 100 && fit.Selection.Path[^1].Lambda == fit.Selection.Lambda)
            return string.Join(' ', fit.Warnings);
        var unpenalised = new FitOptions
        {
            Model = fit.BaselineAtMeans is PiecewiseBaseline piecewise
                ? new PiecewiseModel { Cuts = piecewise.Cuts }
                : options.Model,
            Threads = 1,
        };
        double Deviance(string? without) =>
            -2
            * Survival
                .Fit(
                    plain with
                    {
                        Covariates = [.. plain.Covariates.Where(c => c.Name != without)],
                        Factors = [],
                    },
                    unpenalised
                )
                .LogLikelihood;
        double full = Deviance(without: null);
        return fit
            .Coefficients.Take(plain.Covariates.Count)
            .Where(c => c.Estimate == 0 && Deviance(c.Name) - full > StrongDeviance)
            .Select(c => $"{options.Penalty} by {options.Tune} drops {c.Name}. {string.Join(' ', fit.Warnings)}")
            .FirstOrDefault();
    }
}
