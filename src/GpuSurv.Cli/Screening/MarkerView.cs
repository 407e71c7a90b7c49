using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What became of a joint model's markers.</summary>
internal sealed class MarkerView : FitView
{
    private const string ScoreName = "plink-score.tsv";

    public override IEnumerable<string> FileNames => [ScoreName];

    public override bool MayWrite(string model, Invocation invocation) => invocation.Has(MarkerInput.Markers);

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        ScoreFile.Obstacle(run.Result) is null ? [ScoreFile.Table(run.Result, ScoreName)] : [];

    public override string? Text(FitRun run) =>
        run.Result.Markers is { } markers ? $"{string.Join('\n', Sentences(markers, run.Result))}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Markers is { } markers
            ? [new("Markers", Html.Paragraph(string.Join(' ', Sentences(markers, run.Result)))) { Wide = true }]
            : [];

    private static string[] Sentences(MarkerSummary markers, FitResult fit) =>
        [
            MarkerInput.Matching(markers.Subjects),
            $"{Format.Count(markers.Candidates)} of {Format.Count(markers.Count)} markers were candidates"
                + (
                    markers.Kept is { } kept
                        ? $"; sure independence screening let {Format.Count(kept)} into each fit."
                        : "."
                ),
            "Only the markers that entered some fit are listed among the coefficients; the rest are zero.",
            .. Scoring(fit),
        ];

    /// <summary>Nothing for continuous markers, which have no alleles.</summary>
    private static string[] Scoring(FitResult fit) =>
        fit.SelectedMarkers?.Any(each => each.Marker.EffectAllele is not null) != true ? []
        : ScoreFile.Obstacle(fit) is { } obstacle ? [$"There is no score for PLINK: {obstacle}."]
        :
        [
            $"With {Flags.Out}, {ScoreName} holds the selected markers for plink2 --score.",
            .. Haploid(fit.SelectedMarkers),
        ];

    /// <summary>PLINK takes the codes 24 and 26 for Y and MT, unless it is told of another species.</summary>
    private static string[] Haploid(IEnumerable<SelectedMarker> selected)
    {
        static bool IsHaploid(Marker marker) =>
            marker.Chromosome?.ToUpperInvariant().Replace("CHR", "", StringComparison.Ordinal)
                is "Y"
                    or "24"
                    or "M"
                    or "MT"
                    or "26";
        string[] ids = [.. selected.Select(each => each.Marker).Where(IsHaploid).Select(marker => marker.Id)];
        return ids.Length == 0
            ? []
            :
            [
                "PLINK counts one copy of a human Y or MT where the fit counted two, "
                    + $"so double BETA for {Wording.List(ids)}.",
            ];
    }
}
