using GpuSurv.Data.Results;

namespace GpuSurv.Cli;

/// <summary>Lets a view that knows no strata show a stratified fit, one stratum at a time.</summary>
internal static class StratumModels
{
    /// <summary>The fit with one stratum's baseline. Views need no covariance, which would be costly to join.</summary>
    public static FitResult Of(this FitResult fit, Stratum stratum) =>
        StratifiedFit.Join(fit with { Covariance = null }, stratum);

    /// <summary>For what all strata share, such as their cuts. A fit with no strata stays as it is.</summary>
    public static FitResult OfFirstStratum(this FitResult fit) => fit.Strata.Count == 0 ? fit : fit.Of(fit.Strata[0]);

    /// <summary>The strata with the most subjects, in the fit's order.</summary>
    public static Stratum[] LargestStrata(this FitResult fit, int count)
    {
        var largest = fit.Strata.Index().OrderByDescending(each => each.Item.Subjects).Take(count);
        return [.. largest.OrderBy(each => each.Index).Select(each => each.Item)];
    }
}
