using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Opens many files of markers, such as one for each chromosome, as one set.</summary>
public static class MarkerFiles
{
    internal static MarkerSet Open(IReadOnlyList<string> paths, MarkerSubset subset, Func<string, MarkerSet> open)
    {
        if (paths.Count == 0)
            throw new InputException("No marker file is named.");
        Region[] regions = [.. subset.Regions.Select(Region.Parse).Distinct()];
        PseudoAutosomes? pseudoAutosomes = subset.SplitPar is null ? null : PseudoAutosomes.Of(subset.SplitPar);
        List<MarkerSet> files = OpenEach(paths, open);
        if (files.Count == 1 && regions.Length == 0 && subset is { Ids: null, SplitPar: null })
            return files[0];

        var markers = MarkerCollection.Of(files, pseudoAutosomes);
        if (regions.Length > 0)
            markers = Region.Narrow(markers, regions);
        return subset.Ids is null ? markers : MarkerIdList.Narrow(markers, subset.Ids, subset.IdsName);
    }

    /// <summary>Files of the same subjects hold their ids once.</summary>
    private static List<MarkerSet> OpenEach(IReadOnlyList<string> paths, Func<string, MarkerSet> open)
    {
        List<MarkerSet> files = [];
        foreach (MarkerSet file in paths.Select(open))
        {
            if (files.Count > 0 && SubjectUnion.HaveSameIds(files[^1], file))
                file.ShareSubjects(files[^1]);
            files.Add(file);
        }
        return files;
    }
}
