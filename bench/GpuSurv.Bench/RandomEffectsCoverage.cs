using System.Globalization;

namespace GpuSurv.Bench;

internal sealed class RandomEffectsCoverage : Comparison
{
    private const int DefaultDataSets = 200;

    // With skewed intercepts the estimates settle near the truth, not at it. A sample this many times as large finds
    // where, to within a tenth of a standard error.
    private const int LargeSample = 100;

    private static readonly (string Name, EffectSamples Design)[] Designs =
    [
        ("mixed, skewed intercepts", new(Panel: false, 400) { Skewed = true }),
        (
            "mixed, sampling weights",
            new(Panel: false, 600)
            {
                ShareWithFewEvents = 0.3,
                Strata = 2,
                Crossing = true,
            }
        ),
        ("panel, skewed intercepts", new(Panel: true, 600) { Skewed = true }),
        ("panel, families", new(Panel: true, 600) { Family = 4, Strata = 2 }),
        ("panel, sampling weights", new(Panel: true, 800) { ShareWithFewEvents = 0.3 }),
    ];

    public override string Name => "random-effects-coverage";

    public override string Summary =>
        "The coverage of 95% intervals in the mixed and panel models, with the sandwich and without. Or: DATASETS.";

    public override void Run(string scratch, string[] arguments)
    {
        int dataSets = arguments is [var given] ? int.Parse(given, CultureInfo.InvariantCulture) : DefaultDataSets;
        foreach ((string name, EffectSamples design) in Designs)
        {
            double[] targets = Targets(design);
            List<FitResult> withSandwich = [];
            List<FitResult> without = [];
            for (int seed = 1; seed <= dataSets; seed++)
            {
                List<EffectSamples.Row> rows = design.Draw(seed);
                withSandwich.Add(design.Fit(rows, sandwich: true) with { RandomEffects = null, Strata = [] });
                without.Add(design.Fit(rows, sandwich: false) with { RandomEffects = null, Strata = [] });
            }

            string values = string.Join(", ", targets.Select(target => $"{target:F3}"));
            Console.WriteLine($"{name}: arm, x and the variance at {values}");
            Console.WriteLine($"  sandwich {Coverage(withSandwich, targets)}; without {Coverage(without, targets)}");
        }
    }

    private static double[] Targets(EffectSamples design)
    {
        if (!design.Skewed)
            return [EffectSamples.ArmEffect, EffectSamples.XEffect, EffectSamples.Variance];
        EffectSamples large = design with { Units = LargeSample * design.Units };
        FitResult fit = large.Fit(large.Draw(seed: 0), sandwich: false);
        return [.. fit.Coefficients.Select(coefficient => coefficient.Estimate), fit.Variances[0].Estimate];
    }

    /// <summary>A fit with no interval counts as a miss.</summary>
    private static string Coverage(List<FitResult> fits, double[] targets)
    {
        bool Covers(FitResult fit, int j)
        {
            (double? lower, double? upper) =
                j < fit.Coefficients.Count
                    ? (fit.Coefficients[j].Lower, fit.Coefficients[j].Upper)
                    : (fit.Variances[0].Lower, fit.Variances[0].Upper);
            return lower <= targets[j] && targets[j] <= upper;
        }

        double Percent(int j) => 100.0 * fits.Count(fit => Covers(fit, j)) / fits.Count;
        return string.Join(", ", targets.Select((_, j) => $"{Percent(j):F1}%"));
    }
}
