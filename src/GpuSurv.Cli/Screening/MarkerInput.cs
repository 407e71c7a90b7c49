using GpuSurv.Engine.Markers;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The flags that name and filter markers.</summary>
internal static class MarkerInput
{
    public static readonly Flag Markers = new(
        "--markers",
        "FILE",
        "A PLINK .bed, .raw or .traw file, or a table with a row a subject or a row a marker."
    );
    public static readonly Flag Layout = new(
        "--marker-layout",
        "NAME",
        "subject-rows or marker-rows. Default: told from the ids."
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

    public static readonly IReadOnlyList<Flag> Options = [Markers, Layout, MinAlleleCount, MaxMissing];

    public static MarkerFilter Filter(Invocation invocation)
    {
        var filter = new MarkerFilter();
        return filter with
        {
            MinAlleleCount = invocation.Number(MinAlleleCount) ?? filter.MinAlleleCount,
            MaxMissing = invocation.Number(MaxMissing) ?? filter.MaxMissing,
        };
    }

    public static string Path(Invocation invocation) =>
        invocation.Text(Markers)
        ?? throw new InputException($"{Markers} is missing. Name a PLINK .bed file or a table of markers.");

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
        var layout = invocation.Choice(
            Layout,
            ("subject-rows", MarkerLayout.SubjectRows),
            ("marker-rows", MarkerLayout.MarkerRows)
        );
        var markers = MarkerFile.Open(
            Path(invocation),
            ids,
            layout,
            invocation.Text(Flags.Id),
            invocation.Cancellation
        );
        if (!markers.IsGenotypes)
            invocation.Refuse("to a table of markers", MinAlleleCount);
        GwasSsfExport.Check(invocation, markers);
        SubjectCounts counts = new SubjectMatch(ids, markers, families, idsMayRepeat).Counts;
        invocation.Note(
            $"Found {Format.Count(markers.Count)} markers in {StandardInput.Describe(Path(invocation))}. "
                + $"{Matching(counts)}"
        );
        return markers;
    }

    public static string Matching(SubjectCounts counts) =>
        $"Matched {Format.Count(counts.Matched)} subjects by id, "
        + $"of {Format.Count(counts.InCohort)} in the cohort and {Format.Count(counts.WithMarkers)} with markers.";
}
