using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// A screen's summary as JSON, at the terminal and as a report. None of them grows with the number of markers.
/// </summary>
internal sealed class ScreenView(ScreenResult result, ModelFrontEnd model, ReadSummary summary, Invocation invocation)
{
    // The strongest markers at the terminal and in the report, and the covariates in the report.
    private const int MostTextRows = 10;
    private const int MostReportRows = 25;
    private const int MostCovariates = 20;

    /// <summary>An indel's allele can be hundreds of letters long.</summary>
    private const int LongestAllele = 12;

    private string Tests => result.Test == MarkerTest.Wald ? "Wald tests" : "Score tests";

    private FitResult Null => result.NullFit;

    private string? BaselineNote => model.BaselineNote(Null);

    public static string InflationBasis(ScreenResult result) =>
        result.CommonMarkers > 0
            ? $"among {Format.Count(result.CommonMarkers)} common markers"
            : "but no marker is common enough to judge it by";

    public static string Place(Marker marker) =>
        marker.Position is null ? "" : $"{marker.Chromosome}:{marker.Position}";

    public JsonObject ToJson() =>
        new()
        {
            ["format"] = 1,
            ["version"] = Product.Version,
            ["model"] = Null.Model,
            ["backend"] = Null.Backend,
            ["converged"] = Null.Converged,
            ["test"] = result.Test == MarkerTest.Wald ? "wald" : "score",
            ["subjects"] = Null.Subjects,
            ["events"] = Null.Events,
            ["matching"] = MarkerModelSection.ToJson(result.Subjects),
            ["markers"] = result.Count,
            ["tested"] = result.Tested,
            ["notes"] = StrictJson.Array(result.Notes, note => new JsonObject
            {
                ["name"] = ScreenFile.Words(note.Key),
                ["count"] = note.Value,
            }),
            ["inflation"] = result.Inflation,
            ["errorRate"] = result.ErrorRate,
            ["bonferroni"] = ToJson(result.Bonferroni),
            ["benjaminiHochberg"] = ToJson(result.BenjaminiHochberg),
            ["warnings"] = StrictJson.Array(result.Warnings),
            ["top"] = StrictJson.Array(result.Top, MarkerJson),
            ["null"] = ModelFile.ToJson(Null),
            ["commonMarkers"] = result.CommonMarkers,
            ["relatives"] = RelativesView.ToJson(result.Relatives),
            ["leftOut"] = SubsetView.ToJson(summary, result.LeftOut),
        };

    public string ToText()
    {
        string note = BaselineNote is null ? "" : $"{BaselineNote}\n";
        string subsets = string.Concat(SubsetView.Sentences(summary, []).Select(line => $"{line}\n"));
        string top = result.Top.Count > 0 ? $"\n{Top(MostTextRows).ToText()}" : "";
        return $"{Tests} of markers; {model.Title}\n"
            + $"{Format.Count(Null.Subjects)} subjects, {Format.Count(Null.Events)} events; back end {Null.Backend}\n"
            + $"{StudyNotes.Text(Null)}{subsets}{MarkerInput.Matching(result.Subjects)}\n{note}"
            + RelativesView.Text(result.Relatives)
            + $"Inflation factor {Format.Fixed(result.Inflation, 3)}, {InflationBasis(result)}\n\n"
            + $"{Counts().ToText()}{top}";
    }

    public ReportPage ToReport()
    {
        string files = $"{Path.GetFileName(invocation.Operands[0])} · {MarkerInput.Path(invocation)}";
        return new("Marker screen", $"{files} · {Tests} · {model.Title}", [.. Sections()])
        {
            Headlines =
            [
                ("Subjects", Format.Count(Null.Subjects)),
                ("Events", Format.Count(Null.Events)),
                .. StudyNotes.Headlines(Null),
                ("Markers tested", Format.Count(result.Tested)),
                ("Pass Bonferroni", Format.Count(result.Bonferroni.Count)),
                ($"Pass {Format.Level(result.ErrorRate)} FDR", Format.Count(result.BenjaminiHochberg.Count)),
                ("Inflation factor", Format.Fixed(result.Inflation, 3)),
            ],
        };
    }

    private static JsonObject MarkerJson(MarkerResult row) =>
        new()
        {
            ["name"] = row.Marker.Id,
            ["estimates"] = StrictJson.Array(row.Estimates),
            ["se"] = StrictJson.Array(row.StandardErrors),
            ["negLog10P"] = row.NegLog10P,
            ["test"] = ScreenFile.Words(row.Source),
            ["refitted"] = row.Refitted,
            ["note"] = ScreenFile.Words(row.Note),
            ["penalized"] = row.Penalized,
            ["carrierEvents"] = row.CarrierEvents,
        };

    private static JsonObject ToJson(Discoveries found) =>
        new() { ["negLog10Threshold"] = found.NegLog10Threshold, ["count"] = found.Count };

    public static string Allele(Marker marker) =>
        marker.EffectAllele is { Length: > LongestAllele } allele
            ? $"{allele[..(LongestAllele - 1)]}…"
            : marker.EffectAllele ?? "";

    private static string Note(MarkerResult row) =>
        row switch
        {
            { Note: not MarkerNote.None } => ScreenFile.Words(row.Note),
            { Penalized: true } => "Firth",
            { Refitted: true } => "",
            _ => "one-step",
        };

    private IEnumerable<ReportSection> Sections()
    {
        if (result.Tested > 0)
        {
            yield return ScreenCharts.Manhattan(result);
            yield return ScreenCharts.Quantiles(result);
        }
        yield return new(
            "Markers",
            Counts().ToHtml(),
            Html.Caption(MarkerInput.Matching(result.Subjects)),
            RelativesView.Caption(result.Relatives)
        );
        if (result.Tested > 0)
            yield return new("Strongest markers", Top(MostReportRows).ToHtml()) { Wide = true };
        Html note = BaselineNote is null ? Html.Empty : Html.Caption(BaselineNote);
        yield return new("The model with no marker", Covariates(), StudyNotes.Caption(Null), note);
        if (Null.Strata.Count > 0)
            yield return new("Strata", StrataView.Counts(Null).ToHtml());
        yield return DataView.Section(summary);
    }

    private Html Covariates()
    {
        if (Null.Coefficients.Count == 0)
            return Html.Paragraph("It has no covariates.");
        var table = new ResultTable("Covariate", "Estimate", "SE", "p")
        {
            Footnote = Sentences.If(Null.Coefficients.Count > MostCovariates, $"The first {MostCovariates} are shown."),
        };
        foreach (Coefficient c in Null.Coefficients.Take(MostCovariates))
            table.Add(c.Name, Format.Number(c.Estimate), Format.Number(c.StandardError), Format.PValue(c));
        return table.ToHtml();
    }

    private ResultTable Counts()
    {
        var table = new ResultTable("Markers", "Number");
        string source = MarkerInput.Paths(invocation).Length > 1 ? "In the files" : "In the file";
        table.Add(source, Format.Count(result.Count + result.LeftOut.Sum(subset => subset.Count)));
        foreach ((string reason, int count) in result.LeftOut)
            table.Add($"Left out: {reason}", Format.Count(count));
        table.Add("Tested", Format.Count(result.Tested));
        foreach (var (note, count) in result.Notes)
        {
            string fate = note
                is MarkerNote.InfiniteEstimate
                    or MarkerNote.NotConverged
                    or MarkerNote.TooFewEventsForWald
                ? "No Wald test"
                : "Not tested";
            table.Add($"{fate}: {ScreenFile.Words(note)}", Format.Count(count));
        }
        AddRule("Bonferroni", result.Bonferroni);
        AddRule("Benjamini-Hochberg", result.BenjaminiHochberg);
        return table;

        void AddRule(string rule, Discoveries found)
        {
            string threshold = Format.FromNegLog10P(found.NegLog10Threshold);
            table.Add($"{rule} at {Format.Level(result.ErrorRate)}: p up to {threshold}", Format.Count(found.Count));
        }
    }

    private ResultTable Top(int most)
    {
        string[] header =
        [
            "Marker",
            "Place",
            "Allele",
            "Frequency",
            .. result.Effects.SelectMany(EffectHeader),
            "p",
            "Passes",
            "Note",
        ];
        var table = new ResultTable(header)
        {
            TextColumns = [0, 1, 2, header.Length - 2, header.Length - 1],
            Footnote = invocation.Has(Flags.Out)
                ? $"{ScreenCommand.TableFile} has every marker."
                : $"{Flags.Out} DIR writes every marker to {ScreenCommand.TableFile}.",
        };
        foreach (MarkerResult row in result.Top.Take(most))
            table.Add(Cells(row));
        return table;
    }

    private string[] EffectHeader(string effect)
    {
        string suffix = result.Effects.Count > 1 ? $"[{effect}]" : "";
        return [$"Estimate{suffix}", $"SE{suffix}", $"{model.RatioName(Null)}{suffix}"];
    }

    private List<string> Cells(MarkerResult row)
    {
        string frequency = result.IsGenotypes ? Format.Number(row.Frequency, 3) : "";
        List<string> cells = [row.Marker.Id, Place(row.Marker), Allele(row.Marker), frequency];
        foreach ((double estimate, double error) in row.Estimates.Zip(row.StandardErrors))
            cells.AddRange(Format.Number(estimate), Format.Number(error), Format.Number(Math.Exp(estimate)));
        cells.AddRange(Format.FromNegLog10P(row.NegLog10P), ScreenFile.Significance(result, row), Note(row));
        return cells;
    }
}
