using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// A screen's summary as JSON, at the terminal and as a report. None of them grows with the number of markers.
/// </summary>
internal sealed class ScreenView(ScreenResult result, ModelFrontEnd model, ReadSummary? summary, Invocation invocation)
{
    private string Tests => result.Test == MarkerTest.Wald ? "Wald tests" : "Score tests";

    private FitResult Null => result.NullFit;

    private string? Refinement => model.BaselineNote(Null);

    /// <summary>A p-value from −log₁₀ p, however small.</summary>
    public static string PValue(double negLog10P) => Format.FromNegLog10P(negLog10P);

    public static string InflationBasis(ScreenResult result) =>
        result.CommonMarkers > 0
            ? $"among {Format.Count(result.CommonMarkers)} common markers"
            : "but no marker is common enough to judge it by";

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
            ["top"] = StrictJson.Array(result.Top, row => new JsonObject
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
            }),
            ["null"] = ModelFile.ToJson(Null),
            ["commonMarkers"] = result.CommonMarkers,
        };

    public string ToText() =>
        $"{Tests} of markers; {model.Title}\n{Format.Count(Null.Subjects)} subjects, "
        + $"{Format.Count(Null.Events)} events; back end {Null.Backend}\n"
        + $"{MarkerInput.Matching(result.Subjects)}\n"
        + (Refinement is null ? "" : $"{Refinement}\n")
        + $"Inflation factor {Format.Fixed(result.Inflation, 3)}, {InflationBasis(result)}\n\n{Counts().ToText()}"
        + (result.Top.Count > 0 ? $"\n{Top(10).ToText()}" : "");

    public ReportPage ToReport()
    {
        var adjusted = new ResultTable("Covariate", "Estimate", "SE", "p")
        {
            Footnote = Null.Coefficients.Count > 20 ? "The first 20 are shown." : null,
        };
        foreach (var c in Null.Coefficients.Take(20))
            adjusted.Add(c.Name, Format.Number(c.Estimate), Format.Number(c.StandardError), Format.PValue(c));
        var covariates = Null.Coefficients.Count > 0 ? adjusted.ToHtml() : Html.Paragraph("It has no covariates.");
        ReportSection counts = new("Markers", Counts().ToHtml(), Html.Caption(MarkerInput.Matching(result.Subjects)));
        string files = string.Join(
            " · ",
            new[] { invocation.Operands[0], MarkerInput.Path(invocation) }.Select(Path.GetFileName)
        );
        return new(
            "Marker screen",
            $"{files} · {Tests} · {model.Title}",
            [
                .. result.Tested == 0
                    ? [counts]
                    : new[]
                    {
                        ScreenCharts.Manhattan(result),
                        ScreenCharts.Quantiles(result),
                        counts,
                        new("Strongest markers", Top(25).ToHtml()) { Wide = true },
                    },
                new(
                    "The model with no marker",
                    Refinement is null ? [covariates] : [covariates, Html.Caption(Refinement)]
                ),
                .. summary is null ? [] : new[] { DataView.Section(summary) },
            ]
        )
        {
            Headlines =
            [
                ("Subjects", Format.Count(Null.Subjects)),
                ("Events", Format.Count(Null.Events)),
                ("Markers tested", Format.Count(result.Tested)),
                ("Pass Bonferroni", Format.Count(result.Bonferroni.Count)),
                ($"Pass {Format.Level(result.ErrorRate)} FDR", Format.Count(result.BenjaminiHochberg.Count)),
                ("Inflation factor", Format.Fixed(result.Inflation, 3)),
            ],
        };
    }

    private static JsonObject ToJson(Discoveries found) =>
        new() { ["negLog10Threshold"] = found.NegLog10Threshold, ["count"] = found.Count };

    private ResultTable Counts()
    {
        var table = new ResultTable("Markers", "Number")
            .Add("In the file", Format.Count(result.Count))
            .Add("Tested", Format.Count(result.Tested));
        foreach (var (note, count) in result.Notes)
        {
            table.Add(
                $"{(note is MarkerNote.InfiniteEstimate or MarkerNote.NotConverged ? "No Wald test" : "Not tested")}: "
                    + $"{ScreenFile.Words(note)}",
                Format.Count(count)
            );
        }
        foreach (
            var (rule, found) in new[]
            {
                ("Bonferroni", result.Bonferroni),
                ("Benjamini-Hochberg", result.BenjaminiHochberg),
            }
        )
        {
            table.Add(
                $"{rule} at {Format.Level(result.ErrorRate)}: p up to {PValue(found.NegLog10Threshold)}",
                Format.Count(found.Count)
            );
        }
        return table;
    }

    private ResultTable Top(int most)
    {
        string[] suffixes = [.. result.Effects.Select(effect => result.Effects.Count > 1 ? $"[{effect}]" : "")];
        int words = 5 + 3 * suffixes.Length;
        var table = new ResultTable([
            "Marker",
            "Place",
            "Allele",
            "Frequency",
            .. suffixes.SelectMany(s => new[] { $"Estimate{s}", $"SE{s}", $"{model.RatioName(Null)}{s}" }),
            "p",
            "Passes",
            "Note",
        ])
        {
            TextColumns = [0, 1, 2, words, words + 1],
            Footnote = invocation.Has(Flags.Out)
                ? $"{ScreenCommand.TableFile} has every marker."
                : $"{Flags.Out} DIR writes every marker to {ScreenCommand.TableFile}.",
        };
        foreach (var row in result.Top.Take(most))
        {
            table.Add([
                row.Marker.Id,
                row.Marker.Position is not null ? $"{row.Marker.Chromosome}:{row.Marker.Position}" : "",
                row.Marker.EffectAllele is { Length: > 12 } allele ? $"{allele[..11]}…" : row.Marker.EffectAllele ?? "",
                result.IsGenotypes ? Format.Number(row.Mean / 2, 3) : "",
                .. row
                    .Estimates.Zip(row.StandardErrors)
                    .SelectMany(e =>
                        new[] { Format.Number(e.First), Format.Number(e.Second), Format.Number(Math.Exp(e.First)) }
                    ),
                PValue(row.NegLog10P),
                ScreenFile.Significance(result, row),
                row.Note != MarkerNote.None ? ScreenFile.Words(row.Note)
                : row.Penalized ? "Firth"
                : row.Refitted ? ""
                : "one-step",
            ]);
        }
        return table;
    }
}
