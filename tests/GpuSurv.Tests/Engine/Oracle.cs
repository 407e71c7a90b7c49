namespace GpuSurv.Tests;

/// <summary>
/// The likelihood straight from its definition, with numerical derivatives. It shares no code with the kernels.
/// </summary>
internal sealed class Oracle(Cohort cohort, FitResult fit)
{
    private readonly int count = fit.Coefficients.Count;

    /// <summary>The coefficients, then the logarithms of the baseline's parameters at the covariates' means.</summary>
    public double[] Estimate { get; } =
    [
        .. fit.Estimates(),
        .. fit.BaselineAtMeans switch
        {
            PiecewiseBaseline piecewise => piecewise.Rates.Select(rate => Math.Log(rate)),
            var other => [Math.Log(((WeibullBaseline)other!).Rate), Math.Log(((WeibullBaseline)other).Shape)],
        },
    ];

    public double LogLikelihood(double[] theta)
    {
        double sum = 0;
        for (int i = 0; i < cohort.Count; i++)
        {
            double risk = Math.Exp(
                Enumerable
                    .Range(0, count)
                    .Sum(j => theta[j] * (cohort.Covariates[j].Values[i] - fit.Coefficients[j].Mean))
            );
            double H(double t) => double.IsInfinity(t) ? t : risk * Baseline(fit, theta, t).Cumulative;
            double LogMass(double from, double to) =>
                -H(from)
                + Math.Log(H(to) - H(from) is < 1e-5 and var x ? x - x * x / 2 : 1 - Math.Exp(H(from) - H(to)));
            (double left, double right) = (cohort.Left[i], cohort.Right[i]);
            double seen =
                left == right ? Math.Log(risk * Baseline(fit, theta, left).Hazard) - H(left) : LogMass(left, right);
            double weight = cohort.Weights?[i] ?? 1;
            sum +=
                weight == 0
                    ? 0
                    : weight
                        * (
                            seen
                            - LogMass(cohort.TruncateLeft?[i] ?? 0, cohort.TruncateRight?[i] ?? double.PositiveInfinity)
                        );
        }

        return sum;
    }

    /// <summary>
    /// A difference of the fourth order, since a Weibull shape near 1,000 has a third derivative that a central one
    /// feels.
    /// </summary>
    public double Score(int j) => (8 * (At((j, 1e-5)) - At((j, -1e-5))) - At((j, 2e-5)) + At((j, -2e-5))) / 12e-5;

    public double Information(int j, int k) =>
        -(At((j, 2e-4), (k, 2e-4)) - At((j, 2e-4), (k, -2e-4)) - At((j, -2e-4), (k, 2e-4)) + At((j, -2e-4), (k, -2e-4)))
        / 16e-8;

    private double At(params (int Place, double Step)[] steps)
    {
        double[] theta = [.. Estimate];
        foreach ((int place, double step) in steps)
            theta[place] += step;
        return LogLikelihood(theta);
    }

    public static (double Cumulative, double Hazard) Baseline(FitResult fit, double[] theta, double t)
    {
        int count = fit.Coefficients.Count;
        if (fit.BaselineAtMeans is not PiecewiseBaseline piecewise)
        {
            double cumulative = Math.Pow(Math.Exp(theta[count]) * t, Math.Exp(theta[count + 1]));
            return (cumulative, Math.Exp(theta[count + 1]) * cumulative / t);
        }

        double[] edges = [0, .. piecewise.Cuts, double.PositiveInfinity];
        double sum = 0,
            rate = 0;
        for (int k = 0; edges[k] < t; k++)
            sum += (rate = Math.Exp(theta[count + k])) * (Math.Min(t, edges[k + 1]) - edges[k]);
        return (sum, rate);
    }
}
