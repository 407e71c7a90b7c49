using GpuSurv.Engine.Markers;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The flags that name and filter markers.</summary>
internal static class MarkerInput
{
    public static readonly Flag Markers = new(
        "--markers",
        "LIST",
        "Files or globs: .bed, .pgen, .bgen, .vcf, .vcf.gz, .raw, .traw, or tables of markers."
    );
    public static readonly Flag Sample = new(
        "--sample",
        "FILE",
        "The ids and sexes for BGEN or VCF files. Default: the .sample file beside a BGEN file."
    );
    public static readonly Flag Layout = new(
        "--marker-layout",
        "NAME",
        "subject-rows or marker-rows. Default: told from the ids."
    );
    public static readonly Flag Extract = new("--extract", "FILE", "Use only the markers with these ids.");
    public static readonly Flag Regions = new(
        "--region",
        "LIST",
        "Use only the markers in these chromosomes or stretches, such as 6:25000000-35000000."
    );
    public static readonly Flag SplitPar = new(
        "--split-par",
        "NAME",
        "GRCh37 or GRCh38: count two copies for males in the pseudo-autosomal parts of X."
    );
    public static readonly Flag MinAlleleCount = new(
        "--min-allele-count",
        "N",
        "Leave out genotypes with fewer copies of the rarer allele. Default: 10."
    );
    public static readonly Flag MaxMissing = new(
        "--max-missing",
        "SHARE",
        "Leave out markers that are missing for a larger share. Default: 0.1."
    );
    public static readonly Flag MinInfo = new(
        "--min-info",
        "R2",
        "Leave out dosages with a lower imputation quality, such as 0.8."
    );

    /// <summary>Those that say where the markers are, and how to read them.</summary>
    public static readonly IReadOnlyList<Flag> Files = [Markers, Sample, Layout];

    public static readonly IReadOnlyList<Flag> Options =
    [
        .. Files,
        Extract,
        Regions,
        SplitPar,
        MinAlleleCount,
        MaxMissing,
        MinInfo,
    ];

    public static MarkerFilter Filter(Invocation invocation)
    {
        var filter = new MarkerFilter();
        return filter with
        {
            MinAlleleCount = invocation.Number(MinAlleleCount) ?? filter.MinAlleleCount,
            MaxMissing = invocation.Number(MaxMissing) ?? filter.MaxMissing,
            MinInfo = invocation.Number(MinInfo) ?? filter.MinInfo,
        };
    }

    /// <summary>The marker files, with globs expanded.</summary>
    public static string[] Paths(Invocation invocation) =>
        MarkerList.Paths(invocation.Text(Markers) ?? "") is { Length: > 0 } paths
            ? paths
            : throw new InputException($"{Markers} is missing. Name files of genotypes, or a table of markers.");

    /// <summary>The marker files in a few words.</summary>
    public static string Path(Invocation invocation) => MarkerList.Describe(Paths(invocation));

    public static MarkerSet Open(Invocation invocation, Cohort cohort) =>
        Open(invocation, cohort.Ids, cohort.Families, SubjectRows.AreIn(cohort));

    /// <summary>Opens the markers, and says on standard error what they hold and how many subjects match.</summary>
    public static MarkerSet Open(
        Invocation invocation,
        IReadOnlyList<string>? ids,
        IReadOnlyList<string>? families,
        bool idsMayRepeat = false
    )
    {
        if (ids is null)
        {
            string data = StandardInput.Describe(invocation.Operands[0]);
            throw new InputException(
                $"{data} has no id column, and markers are matched to subjects by id. Name the column with {Flags.Id}."
            );
        }
        MarkerSet markers = OpenFiles(invocation, ids);
        if (!markers.IsGenotypes)
            invocation.Refuse("to a table of markers", MinAlleleCount, MinInfo, SplitPar);
        if (markers.IsPacked)
            invocation.Refuse("to hard calls, which have no imputation quality", MinInfo);
        GwasSsfExport.Check(invocation, markers);
        SubjectCounts counts = new SubjectMatch(ids, markers, families, idsMayRepeat).Counts;
        Announce(invocation, markers, counts);
        return markers;
    }

    /// <summary>Options that add the models' markers to a table as it is read, if --markers is given.</summary>
    public static ReadOptions ForModels(Invocation invocation, ReadOptions options, params FitResult[] models)
    {
        if (invocation.Has(Markers))
            return options with { Genotypes = new(models, ids => OpenFiles(invocation, ids)) };
        invocation.Refuse($"without {Markers}", Files);
        return options;
    }

    public static string Matching(SubjectCounts counts) =>
        $"Matched {Format.Count(counts.Matched)} subjects by id, "
        + $"of {Format.Count(counts.InCohort)} in the cohort and {Format.Count(counts.WithMarkers)} with markers.";

    private static MarkerSet OpenFiles(Invocation invocation, IReadOnlyList<string> ids)
    {
        var layout = invocation.Choice(
            Layout,
            ("subject-rows", MarkerLayout.SubjectRows),
            ("marker-rows", MarkerLayout.MarkerRows)
        );
        var options = new MarkerFileOptions
        {
            CohortIds = ids,
            Layout = layout,
            IdColumn = invocation.Text(Flags.Id),
            SampleFile = invocation.Text(Sample),
        };
        return MarkerFiles.OpenExpanded(Paths(invocation), Subset(invocation), options, invocation.Cancellation);
    }

    private static MarkerSubset Subset(Invocation invocation)
    {
        if (invocation.List(Regions) is [])
            throw new InputException($"{Regions} is empty. Name a chromosome or a stretch of one, or leave it out.");
        var subset = new MarkerSubset
        {
            Regions = invocation.List(Regions) ?? [],
            SplitPar = invocation.Text(SplitPar),
        };
        if (invocation.Text(Extract) is not { } path)
            return subset;
        return subset with
        {
            Ids = WordLines.Of(path, invocation.Cancellation).SelectMany(words => words),
            IdsName = $"{Extract} {System.IO.Path.GetFileName(StandardInput.Describe(path))}",
        };
    }

    private static void Announce(Invocation invocation, MarkerSet markers, SubjectCounts counts)
    {
        string[] paths = Paths(invocation);
        string files = paths.Length == 1 ? StandardInput.Describe(paths[0]) : MarkerList.Describe(paths);
        int leftOut = markers.LeftOut.Sum(subset => subset.Count);
        string wanted = markers.LeftOut.Count > 0 ? $", and took {Format.Count(markers.Count)}" : "";
        invocation.Note(
            $"Found {Format.Count(markers.Count + leftOut)} markers in {files}{wanted}. {Matching(counts)}"
        );
        foreach (string note in markers.Notes.Distinct())
            invocation.Note(note);
    }
}
