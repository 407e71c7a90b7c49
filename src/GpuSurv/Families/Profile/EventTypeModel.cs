namespace GpuSurv;

/// <summary>Takes the model of one event type out of a marginal fit.</summary>
internal static class EventTypeModel
{
    public static FitResult Of(FitResult fit, string type)
    {
        IReadOnlyList<string> types = fit.Marginal?.Types ?? [];
        int number = types.ToList().IndexOf(type);
        if (number < 0)
        {
            string choices = types.Count > 0 ? $" Choose from {FitDescription.List([.. types])}." : "";
            throw new InputException($"The model has no event type '{type}'.{choices}");
        }

        int perType = fit.Coefficients.Count / types.Count;
        int[] kept = [.. Enumerable.Range(number * perType, perType)];
        Coefficient WithoutSuffix(int j) =>
            fit.Coefficients[j] with
            {
                Name = fit.Coefficients[j].Name[..^$"[{type}]".Length],
            };
        return fit with
        {
            Coefficients = Array.ConvertAll(kept, WithoutSuffix),
            Covariance = fit.Covariance is { } covariance ? Restrict(covariance, kept) : null,
            BaselineAtMeans = fit.Marginal!.BaselinesAtMeans.ElementAtOrDefault(number),
            Marginal = fit.Marginal with { Types = [], BaselinesAtMeans = [], CommonEffects = [] },
            Tests = [],
        };
    }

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
}
