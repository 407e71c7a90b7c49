namespace GpuSurv.IO;

/// <summary>A marker that a model needs of new subjects.</summary>
/// <param name="Name">Its coefficient's.</param>
/// <param name="Fitted">Its description, its estimate, which is 0 if only intervals need it, and its mean.</param>
internal sealed record ModelMarker(string Name, SelectedMarker Fitted)
{
    public bool HasEffect => Fitted.Estimate != 0;

    /// <summary>Those of some models, each once.</summary>
    public static ModelMarker[] Of(IReadOnlyList<FitResult> models)
    {
        if (models.All(model => model.Markers is null))
            throw new InputException("The model was fitted without --markers, so it takes none. Leave them out.");
        var byName = models.SelectMany(Of).OrderByDescending(marker => marker.HasEffect).GroupBy(marker => marker.Name);
        foreach (IGrouping<string, ModelMarker> same in byName)
        {
            if (same.DistinctBy(marker => marker.Fitted.Marker.EffectAllele).Count() > 1)
            {
                throw new InputException(
                    $"The models count different alleles of {Wording.Quote(same.Key)}. Assess them one at a time."
                );
            }
        }
        return [.. byName.Select(same => same.First())];
    }

    private static IEnumerable<ModelMarker> Of(FitResult model)
    {
        if (model.Markers is null)
            return [];
        IReadOnlyList<SelectedMarker> selected = model.SelectedMarkers
            ?? throw new InputException(
                "Version 0.1.0 saved this model without its markers' alleles, so genotypes cannot be matched to it. "
                    + "Select again, or give the markers as columns of the table."
            );

        // The markers' coefficients follow the covariates'. A name differs from the id where that was taken.
        var coefficients = model.Coefficients.Where(c => c.Estimate is not (0 or double.NaN)).TakeLast(selected.Count);
        var resampled = model.Markers.Resampled.Select(each => new ModelMarker(each.Name, each.Marker));
        return coefficients.Zip(selected, (c, marker) => new ModelMarker(c.Name, marker)).Concat(resampled);
    }
}
