using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Turns the solver's intercepts, which are for covariates and an offset at their means, into coefficients for those at
/// zero.
/// </summary>
internal sealed class PooledIntercepts
{
    private readonly FitResult fit;
    private readonly PooledSummary summary;

    private PooledIntercepts(FitResult fit)
    {
        this.fit = fit;
        summary = fit.Pooled!;
    }

    /// <summary>
    /// Puts the intercepts in front of the coefficients of a finished fit, and of its path. Those of strata stay with
    /// their strata.
    /// </summary>
    public static FitResult Prepend(FitResult fit, IReadOnlyList<Extra> extras) =>
        fit.Strata.Count > 0 ? fit : new PooledIntercepts(fit).Prepend(extras);

    private FitResult Prepend(IReadOnlyList<Extra> extras)
    {
        FitResult result = fit with { Coefficients = [.. extras.Select(Describe), .. fit.Coefficients] };
        if (fit.Covariance is { } covariance)
        {
            int[] moved = [.. covariance.Coefficients.Select(j => j + extras.Count)];
            result = result with { Covariance = covariance with { Coefficients = moved } };
        }

        if (fit.Selection is { } selection)
            result = result with { Selection = selection with { Path = [.. selection.Path.Select(WithIntercepts)] } };
        return result;
    }

    /// <summary>A term's mean in the rows of an intercept: zero if it belongs to the other progression.</summary>
    private double Mean(int intercept, int term) =>
        summary.Terms[term].Progression == summary.Intercepts[intercept].Progression ? fit.Coefficients[term].Mean : 0;

    private double AtZero(int intercept, double atMeans, IEnumerable<double> estimates)
    {
        double Share(double estimate, int term) =>
            Mean(intercept, term) == 0 || double.IsNaN(estimate) ? 0 : estimate * Mean(intercept, term);
        return atMeans - estimates.Select(Share).Sum() - (fit.Offset?.Mean ?? 0);
    }

    private Coefficient Describe(Extra extra, int number)
    {
        double estimate = AtZero(number, summary.Intercepts[number].AtMeans, fit.Coefficients.Select(c => c.Estimate));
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
        intercept = Inference.Wald(intercept, StandardError(number, covariance), fit.Level);
        return intercept with
        {
            PValue = fit.Selection is null ? intercept.PValue : null,
            Note = fit.Bootstrap is null ? intercept.Note : "normal interval",
        };
    }

    /// <summary>Of α − Σ β·mean.</summary>
    private double StandardError(int intercept, Covariance covariance)
    {
        (int Place, double Slope)[] terms =
        [
            .. covariance.Coefficients.Select((term, place) => (place, -Mean(intercept, term))),
            (covariance.Coefficients.Count + intercept, 1),
        ];
        double variance = terms.Sum(a => terms.Sum(b => a.Slope * b.Slope * covariance.Matrix[a.Place][b.Place]));
        return Math.Sqrt(Math.Max(0, variance));
    }

    private PathPoint WithIntercepts(PathPoint point)
    {
        IEnumerable<double> intercepts = point.Extras!.Select((atMeans, k) => AtZero(k, atMeans, point.Estimates));
        return point with { Estimates = [.. intercepts, .. point.Estimates], Extras = null };
    }
}
