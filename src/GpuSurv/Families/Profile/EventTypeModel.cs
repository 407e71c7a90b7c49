using GpuSurv.Analyses.Fitting;

namespace GpuSurv.Families.Profile;

/// <summary>Takes the model of one event type out of a marginal fit.</summary>
internal static class EventTypeModel
{
    /// <summary>
    /// Stands for the baseline of a type in a stratum that has no row of it: one whose data end at 0.
    /// </summary>
    public static StepBaseline Unobserved(Transform transform) => new([], [], transform) { End = 0 };

    public static FitResult Of(FitResult fit, string type)
    {
        IReadOnlyList<string> types = fit.Marginal?.Types ?? [];
        int number = types.ToList().IndexOf(type);
        if (fit.Marginal is not { } marginal || number < 0)
        {
            string choices = types.Count > 0 ? $" Choose from {FitDescription.List([.. types])}." : "";
            throw new InputException($"The model has no event type '{type}'.{choices}");
        }

        if (IsUnobserved(marginal, number))
            throw new InputException($"This stratum has no row of the event type '{type}', and so no baseline for it.");
        int shared = marginal.SharedCovariates.Count;
        int perType = (fit.Coefficients.Count - shared) / types.Count;
        int[] kept = [.. Enumerable.Range(0, shared), .. Enumerable.Range(shared + number * perType, perType)];
        Coefficient WithoutSuffix(int j)
        {
            Coefficient coefficient = fit.Coefficients[j];
            return j < shared ? coefficient : coefficient with { Name = coefficient.Name[..^$"[{type}]".Length] };
        }

        Stratum WithBaseline(Stratum stratum) =>
            stratum with
            {
                BaselineAtMeans = stratum.Marginal?.BaselinesAtMeans.ElementAtOrDefault(number),
                Marginal = null,
            };
        return fit with
        {
            Coefficients = Array.ConvertAll(kept, WithoutSuffix),
            Covariance = fit.Covariance is { } covariance ? Restrict(covariance, kept) : null,
            Selection = fit.Selection is { } selection ? Restrict(selection, kept) : null,
            BaselineAtMeans = marginal.BaselinesAtMeans.ElementAtOrDefault(number),
            Strata = [.. fit.Strata.Where(stratum => !IsUnobserved(stratum.Marginal, number)).Select(WithBaseline)],
            Marginal = new(marginal.Clusters, [], [], []),
            Tests = [],
        };
    }

    private static bool IsUnobserved(MarginalFit? marginal, int type) =>
        marginal?.BaselinesAtMeans.ElementAtOrDefault(type) is { End: 0 };

    /// <summary>The covariance of some coefficients, which are numbered afresh.</summary>
    private static Covariance Restrict(Covariance covariance, int[] kept)
    {
        int[] renumbered = [.. covariance.Coefficients.Select(j => Array.IndexOf(kept, j))];
        int[] places = [.. Enumerable.Range(0, renumbered.Length).Where(place => renumbered[place] >= 0)];
        return new(
            Array.ConvertAll(places, a => renumbered[a]),
            Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance.Matrix[a][b]))
        );
    }

    /// <summary>The path of some coefficients. Its criteria stay those of all.</summary>
    private static Selection Restrict(Selection selection, int[] kept)
    {
        PathPoint Restricted(PathPoint point) =>
            point with
            {
                Estimates = Array.ConvertAll(kept, j => point.Estimates[j]),
            };
        return selection with { Path = [.. selection.Path.Select(Restricted)] };
    }
}
