namespace GpuSurv;

/// <summary>
/// Wald tests that a covariate's log hazard ratio for the onset equals its log rate ratio afterwards.
/// </summary>
internal static class EqualEffects
{
    /// <summary>One test for each covariate or factor, and one for all together where there are several.</summary>
    public static IEnumerable<ChiSquareTest> Tests(FitResult fit)
    {
        if (fit.Covariance is not { } covariance)
            yield break;
        int width = fit.Coefficients.Count / 2;
        var places = covariance.Coefficients.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
        var factors = fit
            .Factors.SelectMany(factor => factor.IndicatorNames.Select(level => (level, factor.Name)))
            .ToLookup(pair => pair.level, pair => pair.Name);
        int[] all = [.. Enumerable.Range(0, width).Where(j => places.ContainsKey(j) && places.ContainsKey(j + width))];
        List<(string Name, int[] Members)> sets =
        [
            .. all.GroupBy(j =>
                    TwoPhasePredictor.CovariateOf(fit, j) is var name && factors.Contains(name)
                        ? factors[name].First()
                        : name
                )
                .Select(group => ($"equal effects of {group.Key}", group.ToArray())),
        ];
        if (sets.Count > 1)
            sets.Add(("equal effects, jointly", all));

        double Between(int j, int k) => covariance.Matrix[places[j]][places[k]];
        foreach ((string name, int[] members) in sets)
        {
            double[] differences = Array.ConvertAll(members, j =>
                fit.Coefficients[j].Estimate - fit.Coefficients[j + width].Estimate
            );
            double[][] variance = Array.ConvertAll(members, j =>
                Array.ConvertAll(members, k =>
                    Between(j, k) - Between(j, k + width) - Between(j + width, k) + Between(j + width, k + width)
                )
            );

            // A bootstrap with few replicates gives a singular covariance, and so no test.
            var factor = new Cholesky(variance, a => 1e-10 * variance[a][a]);
            if (Enumerable.Range(0, members.Length).All(factor.IsKept))
            {
                yield return Inference.ChiSquare(
                    name,
                    factor.Solve(differences).Zip(differences, (a, b) => a * b).Sum(),
                    members.Length
                );
            }
        }
    }
}
