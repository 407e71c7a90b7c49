using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Opens many files of markers, such as one for each chromosome, as one set.</summary>
public static class MarkerFiles
{
    /// <summary>
    /// Opens and checks files of any of <see cref="MarkerFile"/>'s formats. Their subjects are lined up by id, and one
    /// whom a file lacks has missing values there.
    /// </summary>
    /// <param name="paths">Files, or globs such as <c>chr*.pgen</c>, whose matches come in natural order.</param>
    /// <param name="subset">The wanted markers. By default, all.</param>
    /// <param name="cohortIds">The ids of the subjects to be analysed. They split ids of the form FID_IID.</param>
    /// <param name="sampleFile">
    /// The subjects of the BGEN and VCF files. If only some have a .sample file beside them, it serves the others.
    /// </param>
    /// <param name="cancellation">Stops the reading.</param>
    /// <exception cref="InputException">
    /// A glob or a subset matches nothing, or the files do not fit together.
    /// </exception>
    public static MarkerSet Open(
        IReadOnlyList<string> paths,
        MarkerSubset? subset = null,
        IReadOnlyList<string>? cohortIds = null,
        string? sampleFile = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(paths);
        var options = new MarkerFileOptions { CohortIds = cohortIds, SampleFile = sampleFile };
        return OpenExpanded(MarkerPaths.Expand(paths), subset ?? new(), options, cancellation);
    }

    internal static MarkerSet OpenExpanded(
        string[] paths,
        MarkerSubset subset,
        MarkerFileOptions options,
        CancellationToken cancellation
    )
    {
        if (paths.Length == 0)
            throw new InputException("No marker file is named.");
        Region[] regions = [.. subset.Regions.Select(Region.Parse).Distinct()];
        PseudoAutosomes? pseudoAutosomes = subset.SplitPar is null ? null : PseudoAutosomes.Of(subset.SplitPar);
        List<MarkerSet> files = OpenEach(paths, options, cancellation);
        if (files.Count == 1 && regions.Length == 0 && subset is { Ids: null, SplitPar: null })
            return files[0];

        var markers = MarkerCollection.Of(files, pseudoAutosomes);
        if (regions.Length > 0)
            markers = Region.Narrow(markers, regions);
        return subset.Ids is null ? markers : MarkerIdList.Narrow(markers, subset.Ids, subset.IdsName);
    }

    /// <summary>Files of the same subjects hold their ids once.</summary>
    private static List<MarkerSet> OpenEach(string[] paths, MarkerFileOptions options, CancellationToken cancellation)
    {
        string[] sampled = ServedBySampleFile(paths);
        List<MarkerSet> files = [];
        foreach (string path in paths)
        {
            MarkerFileOptions own = sampled.Contains(path) ? options : options with { SampleFile = null };
            MarkerSet file = MarkerFile.Open(path, own, cancellation);
            if (files.Count > 0 && SubjectUnion.HaveSameIds(files[^1], file))
                file.ShareSubjects(files[^1]);
            files.Add(file);
        }
        return files;
    }

    /// <summary>If no file takes one, all get it, so that it is refused.</summary>
    private static string[] ServedBySampleFile(string[] paths)
    {
        string[] takers = Array.FindAll(paths, MarkerFile.TakesSampleFile);
        string[] needy = Array.FindAll(takers, path => MarkerPaths.Parts(path).Count() == 1);
        return Array.Find([needy, takers], some => some.Length > 0) ?? paths;
    }
}
