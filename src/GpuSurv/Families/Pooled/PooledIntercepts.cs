namespace GpuSurv;

/// <summary>
/// Turns the solver's intercepts, which are for covariates at their means, into coefficients for covariates at zero.
/// </summary>
internal static class PooledIntercepts
{
    /// <summary>
    /// An interval's intercept with a larger standard error than this, on the log odds scale, has no estimate.
    /// </summary>
    public const double LargestError = 10;

    // Log odds beyond this, with no information even given the coefficients, are on their way to infinity.
    private const double Far = 9;

    public static PooledIntercept[] AtMeans(PooledLikelihood likelihood, Solution solution, Job job)
    {
        int first = likelihood.Columns.Count;
        double[] values =
        [
            .. solution
                .Parameters.Skip(first)
                .Select((value, k) => solution.Runaways.GetValueOrDefault(first + k, value)),
        ];
        if (likelihood.Model.VisitIntercepts && solution is { Converged: true, Information: { } information })
        {
            // With a little added to the diagonal, the inverse is huge for every intercept that has a share in a flat
            // direction.
            double unit = likelihood.Population.Subjects / likelihood.Population.Count;
            double least = 1e-6 * unit;
            double largest = LargestError * LargestError / unit;
            double[][] block =
            [
                .. information
                    .Matrix.Take(values.Length)
                    .Select(
                        (row, a) => row.Take(values.Length).Select((cell, b) => a == b ? cell + least : cell).ToArray()
                    ),
            ];
            var factor = new Cholesky(block, _ => 0);
            double[][] inverse = factor.Inverse();
            int[] lost =
            [
                .. Enumerable.Range(0, values.Length).Where(k => !factor.IsKept(k) || inverse[k][k] > largest),
            ];
            foreach (int k in lost)
            {
                // On an asymptote the gradient equals the curvature, and at a finite optimum it is far smaller.
                double curvature = information.Matrix[k][k] / likelihood.Population.Subjects;
                double outwards = -double.CopySign(1, values[k]) * information.Gradient[first + k];
                values[k] =
                    Math.Abs(values[k]) > Far && curvature < 1e-6 && outwards >= 0.1 * curvature - 1e-15
                        ? values[k] * double.PositiveInfinity
                        : double.NaN;
            }

            if (lost.Length > 0)
            {
                job.Warn(
                    "No finite estimate for "
                        + $"{FitDescription.List([.. lost.Select(k => likelihood.Extras[k].Name)])}: "
                        + "nobody or everybody progresses in the interval, "
                        + "or missed visits hide it. The other coefficients are not affected."
                );
            }
        }

        return [.. likelihood.Design.Intercepts.Select((intercept, k) => intercept with { AtMeans = values[k] })];
    }

    /// <summary>Puts the intercepts in front of the coefficients of a finished fit, and of its path.</summary>
    public static FitResult Prepend(FitResult fit, IReadOnlyList<Extra> extras)
    {
        PooledSummary summary = fit.Pooled!;
        int count = extras.Count;
        double Mean(int intercept, int j) =>
            summary.Terms[j].Progression == summary.Intercepts[intercept].Progression ? fit.Coefficients[j].Mean : 0;
        double AtZero(int intercept, double atMeans, IEnumerable<double> estimates) =>
            atMeans
            - estimates
                .Select(
                    (estimate, j) =>
                        Mean(intercept, j) == 0 || double.IsNaN(estimate) ? 0 : estimate * Mean(intercept, j)
                )
                .Sum();

        Coefficient Describe(Extra extra, int k)
        {
            double estimate = AtZero(k, summary.Intercepts[k].AtMeans, fit.Coefficients.Select(c => c.Estimate));
            var intercept = new Coefficient(extra.Name, estimate)
            {
                Mean = 1,
                Scale = 0,
                Note = fit.Selection is null ? null : "unpenalised",
            };
            if (!double.IsFinite(estimate))
                return intercept with { Note = double.IsNaN(estimate) ? "not determined by the data" : "infinite" };
            if (fit.Covariance is not { } covariance)
                return intercept;
            (int Place, double Slope)[] terms =
            [
                .. covariance.Coefficients.Select((j, place) => (place, -Mean(k, j))),
                (covariance.Coefficients.Count + k, 1),
            ];
            intercept = Inference.Wald(
                intercept,
                Math.Sqrt(
                    Math.Max(0, terms.Sum(a => terms.Sum(b => a.Slope * b.Slope * covariance.Matrix[a.Place][b.Place])))
                ),
                fit.Level
            );
            return intercept with
            {
                PValue = fit.Selection is null ? intercept.PValue : null,
                Note = fit.Bootstrap is null ? intercept.Note : "normal interval",
            };
        }

        PathPoint Extend(PathPoint point) =>
            point with
            {
                Estimates =
                [
                    .. point.Extras!.Select((atMeans, k) => AtZero(k, atMeans, point.Estimates)),
                    .. point.Estimates,
                ],
                Extras = null,
            };
        return fit with
        {
            Coefficients = [.. extras.Select(Describe), .. fit.Coefficients],
            Covariance = fit.Covariance is { } old
                ? old with
                {
                    Coefficients = [.. old.Coefficients.Select(j => j + count)],
                }
                : null,
            Selection = fit.Selection is { } selection
                ? selection with
                {
                    Path = [.. selection.Path.Select(Extend)],
                }
                : null,
        };
    }
}
