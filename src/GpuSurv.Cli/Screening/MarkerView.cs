using GpuSurv.Engine.Markers;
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
        run.Result.Markers is { } markers ? $"{string.Join('\n', Lines(markers, run))}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Markers is { } markers
            ? [new("Markers", Html.Paragraph(string.Join(' ', Lines(markers, run)))) { Wide = true }]
            : [];

    private static IEnumerable<string> Lines(MarkerSummary markers, FitRun run)
    {
        string screening = markers.Kept is { } kept
            ? $"; sure independence screening let {Format.Count(kept)} into each fit"
            : "";
        return
        [
            .. SubsetView.Sentences(run.Summary, markers.LeftOut),
            MarkerInput.Matching(markers.Subjects),
            $"{Format.Count(markers.Candidates)} of {Format.Count(markers.Count)} markers were candidates{screening}.",
            "Only the markers that entered some fit are listed among the coefficients; the rest are zero.",
            .. Scoring(run.Result),
        ];
    }

    /// <summary>Nothing for continuous markers, which have no alleles.</summary>
    private static IEnumerable<string> Scoring(FitResult fit)
    {
        Marker[] selected = [.. fit.SelectedMarkers?.Select(each => each.Marker) ?? []];
        if (selected.All(marker => marker.EffectAllele is null))
            yield break;
        if (ScoreFile.Obstacle(fit) is { } obstacle)
        {
            yield return $"There is no score for PLINK: {obstacle}.";
            yield break;
        }
        yield return $"With {Flags.Out}, {ScoreName} holds the selected markers for plink2 --score.";
        if (fit.Offset is { } offset)
            yield return $"That score leaves out the offset, {offset.Name}, as it does the covariates.";
        string[] haploid = [.. selected.Where(IsHaploid).Select(marker => marker.Id)];
        if (haploid.Length > 0)
        {
            yield return "PLINK counts one copy of a human Y or MT where the fit counted two, "
                + $"so double BETA for {Wording.List(haploid)}.";
        }
    }

    /// <summary>PLINK takes the codes 24 and 26 for Y and MT, unless it is told of another species.</summary>
    private static bool IsHaploid(Marker marker) => Chromosomes.Plain(marker.Chromosome ?? "") is "Y" or "MT";
}
