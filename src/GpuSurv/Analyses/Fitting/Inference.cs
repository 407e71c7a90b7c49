using MathNet.Numerics;

namespace GpuSurv;

/// <summary>Standard errors, intervals and p-values, on the scale of the user's columns.</summary>
internal static class Inference
{
    public static double TwoSidedP(double z) =>
        double.IsNaN(z) ? double.NaN : SpecialFunctions.Erfc(Math.Abs(z) / Math.Sqrt(2));

    /// <summary>The normal quantile that leaves a given coverage between its negative and itself.</summary>
    public static double CriticalValue(double level) => Math.Sqrt(2) * SpecialFunctions.ErfInv(level);

    public static ChiSquareTest ChiSquare(string name, double statistic, int degrees) =>
        new(
            name,
            Math.Max(0, statistic),
            degrees,
            statistic > 0 ? SpecialFunctions.GammaUpperRegularized(degrees / 2.0, statistic / 2) : 1
        );

    /// <summary>A coefficient with Wald's interval and p-value.</summary>
    public static Coefficient Wald(Coefficient coefficient, double error, double level) =>
        coefficient with
        {
            StandardError = error,
            Lower = coefficient.Estimate - CriticalValue(level) * error,
            Upper = coefficient.Estimate + CriticalValue(level) * error,
            PValue = TwoSidedP(coefficient.Estimate / error),
        };

    /// <summary>
    /// The covariance of the parameters of a solution's information: its inverse, or a sandwich. Null if a sandwich is
    /// needed and the model gives no scores.
    /// </summary>
    public static double[][]? Covariance(Likelihood likelihood, Solution solution, Job job)
    {
        Information information = solution.Information!;
        if (!likelihood.Population.NeedsSandwich)
            return information.Covariance();
        if (likelihood.Scores(solution, job) is not { } scores)
            return null;
        double[][] inverse = scores.InverseInformation ?? information.Covariance();
        return new Sandwich(likelihood.Population.Units, scores.ByParameter, inverse).Covariance;
    }

    /// <summary>
    /// Gives a result Wald's inference from the covariance of some of its parameters, as the solver has them.
    /// </summary>
    public static FitResult Apply(
        FitResult result,
        Likelihood likelihood,
        double[] estimate,
        int[] parameters,
        double[][] covariance
    )
    {
        int coefficients = likelihood.Columns.Count;
        int[] places = [.. Enumerable.Repeat(-1, likelihood.ParameterCount)];
        for (int place = 0; place < parameters.Length; place++)
            places[parameters[place]] = place;

        // By the delta method: each reported parameter is a weighted sum of the solver's.
        (int Place, double Slope)[][] terms =
        [
            .. places.Select(
                (place, j) =>
                    j < coefficients
                        ? [(place, 1.0)]
                        : Enumerable
                            .Range(0, likelihood.Extras.Count)
                            .Select(extra =>
                                (
                                    Place: places[coefficients + extra],
                                    Slope: likelihood.ReportedSlope(estimate, j - coefficients, extra)
                                )
                            )
                            .Where(term => term.Place >= 0 && term.Slope != 0)
                            .ToArray()
            ),
        ];
        double Between(int j, int k) =>
            terms[j].Sum(a => terms[k].Sum(b => a.Slope * b.Slope * covariance[a.Place][b.Place]));
        bool Varies(int j) => places[j] >= 0 && double.IsFinite(result.Coefficients[j].Estimate);
        return result with
        {
            Coefficients =
            [
                .. result.Coefficients.Select(
                    (c, j) =>
                        Varies(j) ? Wald(c, Math.Sqrt(Between(j, j)) / likelihood.Columns[j].Scale, result.Level) : c
                ),
            ],
            Covariance = Rescale(likelihood, [.. Enumerable.Range(0, coefficients).Where(Varies)], Between),
        };
    }

    /// <summary>
    /// The covariance of some coefficients and all extras, given that of any two reported parameters with standardised
    /// columns.
    /// </summary>
    public static Covariance Rescale(Likelihood likelihood, int[] coefficients, Func<int, int, double> between)
    {
        int[] all = [.. coefficients, .. Enumerable.Range(likelihood.Columns.Count, likelihood.Extras.Count)];
        double Scale(int j) => j < likelihood.Columns.Count ? likelihood.Columns[j].Scale : 1;
        return new(
            coefficients,
            Array.ConvertAll(all, j =>
                Array.ConvertAll(all, k => between(Math.Max(j, k), Math.Min(j, k)) / (Scale(j) * Scale(k)))
            )
        );
    }
}
