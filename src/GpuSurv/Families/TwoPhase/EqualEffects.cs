using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Wald tests that a covariate's log hazard ratio for the onset equals its log rate ratio afterwards.
/// </summary>
internal static class EqualEffects
{
    /// <summary>One test for each covariate or factor, and one for all together where there are several.</summary>
    public static IEnumerable<ChiSquareTest> Tests(FitResult fit)
    {
        if (fit.Covariance is not { } covariance)
            return [];
        int width = fit.Coefficients.Count / 2;
        var places = covariance.Coefficients.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        int[] all = [.. Enumerable.Range(0, width).Where(j => places.ContainsKey(j) && places.ContainsKey(j + width))];
        IGrouping<string, int>[] terms = [.. all.GroupBy(j => TermOf(fit, j))];
        List<ChiSquareTest?> tests = [.. terms.Select(term => Test($"equal effects of {term.Key}", [.. term]))];
        if (terms.Length > 1)
            tests.Add(Test("equal effects, jointly", all));

        // A bootstrap with few replicates gives a singular covariance, and so no test.
        return tests.OfType<ChiSquareTest>();

        ChiSquareTest? Test(string name, int[] members)
        {
            if (!SandwichErrors.CanTestJointly(fit, members.Length))
                return null;
            double[] differences = Array.ConvertAll(members, Difference);
            double[][] variance = Array.ConvertAll(members, j => Array.ConvertAll(members, k => OfDifferences(j, k)));
            return Inference.WaldTest(name, differences, variance);
        }

        double Difference(int j) => fit.Coefficients[j].Estimate - fit.Coefficients[j + width].Estimate;

        double OfDifferences(int j, int k) =>
            Between(j, k) - Between(j, k + width) - Between(j + width, k) + Between(j + width, k + width);

        double Between(int j, int k) => covariance.Matrix[places[j]][places[k]];
    }

    /// <summary>The name of a coefficient's factor, or else of its covariate.</summary>
    private static string TermOf(FitResult fit, int coefficient)
    {
        string covariate = TwoPhasePredictor.CovariateOf(fit, coefficient);
        return fit.Factors.FirstOrDefault(factor => factor.IndicatorNames.Contains(covariate))?.Name ?? covariate;
    }
}
