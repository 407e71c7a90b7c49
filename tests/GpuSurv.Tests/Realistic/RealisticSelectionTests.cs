namespace GpuSurv.Tests;

public class RealisticSelectionTests
{
    private const int Markers = 12;

    private static readonly PenaltyKind[] Penalties = [PenaltyKind.Lasso, PenaltyKind.Scad, PenaltyKind.Mcp, PenaltyKind.AdaptiveLasso, PenaltyKind.ElasticNet];

    /// <summary>A penalised fit always exists, whatever markers have no event.</summary>
    [Fact]
    public void Selections_meet_their_optimality_conditions_and_keep_the_strong_covariates()
    {
        var tally = new RealisticTally();
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(15)))
        {
            Cohort plain = (RealisticScenario.Any(seed) with { Weights = seed % 7 == 6 ? RealisticWeights.Frequencies : RealisticWeights.None }).Draw().Cohort;
            var random = new RandomSource(seed, 3);
            Cohort cohort = Enumerable.Range(0, Markers).Aggregate(plain, (sofar, k) => sofar.With($"marker{k}", _ => random.Bernoulli(0.3 / (1 + k * k)) ? 1 : 0));
            var options = new SelectOptions
            {
                Model = seed % 3 == 2 ? new WeibullModel() : new PiecewiseModel(),
                Penalty = Penalties[seed % Penalties.Length],
                Tune = seed % 2 == 0 ? TuningRule.CrossValidation : TuningRule.Bic,
                Threads = 1,
            };
            tally.Add(seed, hasOptimum: true, () => Survival.Select(cohort, options), fit => Violation(cohort, fit) ?? Dropped(plain, options, fit));
        }

        tally.Check();
    }

    private static string? Violation(Cohort cohort, FitResult fit)
    {
        var oracle = new Oracle(cohort, fit);
        double lambda = fit.Selection!.Lambda;
        foreach ((int j, Coefficient c) in fit.Coefficients.Index().Where(each => each.Item.Note is null))
        {
            double size = Math.Abs(c.Estimate) * c.Scale, pull = oracle.Score(j) / (fit.Subjects * c.Scale);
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

    /// <summary>A path must not end at its chosen point, and BIC must keep what is far beyond chance in the unpenalised fit.</summary>
    private static string? Dropped(Cohort plain, SelectOptions options, FitResult fit)
    {
        if (fit.Selection!.Path.Count < 100 && fit.Selection.Path[^1].Lambda == fit.Selection.Lambda)
            return string.Join(' ', fit.Warnings);
        FitResult unpenalised = Survival.Fit(plain, new() { Model = options.Model, Threads = 1 });
        return unpenalised.Coefficients.Zip(fit.Coefficients)
            .Where(pair => pair.First.PValue < 1e-9 && pair.Second.Estimate == 0)
            .Select(pair => $"{options.Penalty} by {options.Tune} drops {pair.First}. {string.Join(' ', fit.Warnings)}").FirstOrDefault();
    }
}
