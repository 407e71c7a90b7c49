using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The summary of a screen of many outcomes: as JSON, as a table, at the terminal and as one page.</summary>
internal sealed class OutcomesView(IReadOnlyList<OutcomePart> parts, ModelFrontEnd model, Invocation invocation)
{
    // The outcomes at the terminal, and the hits on the page.
    private const int MostTextRows = 60;
    private const int MostHits = 50;

    private readonly OutcomePart[] fitted = [.. parts.Where(part => part.Result is not null)];
    private readonly OutcomePart[] failed = [.. parts.Where(part => part.Result is null)];

    private ScreenResult First => fitted[0].Result!;

    private string Tests => First.Test == MarkerTest.Wald ? "Wald tests" : "Score tests";

    /// <summary>The subsets, which are the same for every outcome, and the allowance for relatives.</summary>
    private IEnumerable<string> Remarks =>
        SubsetView
            .Sentences(fitted[0].Summary, First.LeftOut)
            .Concat(RelativesView.Overview(fitted.Select(part => part.Result!.Relatives)));

    private long Tested => fitted.Sum(part => (long)part.Result!.Tested);

    /// <summary>Bonferroni's threshold for all markers and outcomes together, as −log₁₀ p.</summary>
    private double OverallThreshold => Math.Log10(Math.Max(1, Tested) / First.ErrorRate);

    public Outcome ToOutcome(ScreenOptions options) =>
        new(ToJson, ToText)
        {
            Parts = parts.Select(part => (part.Folder, part.Output)),
            Files = [Table()],
            Report = ToReport,
            Warnings = OutcomeWarnings.Of(parts),
            Backend = fitted[0].Output.Backend,
            Seed = options.Seed,
        };

    private static (string Column, string Member, Func<OutcomePart, object?> Of)[] Columns() =>
        [
            ("outcome", "name", part => part.Name),
            ("folder", "folder", part => part.Folder),
            ("status", "status", part => part.Result is null ? "failed" : "done"),
            ("subjects", "subjects", part => part.Result?.NullFit.Subjects),
            ("events", "events", part => part.Result?.NullFit.Events),
            ("tested", "tested", part => part.Result?.Tested),
            ("inflation", "inflation", part => part.Result?.Inflation),
            ("bonferroni", "bonferroni", part => part.Result?.Bonferroni.Count),
            ("fdr", "fdr", part => part.Result?.BenjaminiHochberg.Count),
            ("top_variant_id", "top", part => part.Strongest?.Marker.Id),
            ("top_neg_log_10_p_value", "topNegLog10P", part => part.Strongest?.NegLog10P),
            ("warnings", "warnings", part => part.Result is null ? null : part.Output.Warnings.Count),
            ("failure", "failure", part => part.Screen.Failure),
        ];

    private static JsonObject ToJson(OutcomePart part) =>
        new(Columns().Select(column => KeyValuePair.Create(column.Member, ToJson(column.Of(part)))));

    private static JsonNode? ToJson(object? cell) =>
        cell switch
        {
            int count => (JsonNode)count,
            double number => (JsonNode)number,
            _ => (JsonNode?)(string?)cell,
        };

    private static string[] Cells(OutcomePart part)
    {
        if (part.Result is not { } result)
            return [part.Name, "", "", "", "", "", "", "", "", "not fitted"];
        int warnings = part.Output.Warnings.Count;
        return
        [
            part.Name,
            Format.Count(result.NullFit.Subjects),
            Format.Count(result.NullFit.Events),
            Format.Count(result.Tested),
            Format.Fixed(result.Inflation, 3),
            Format.Count(result.Bonferroni.Count),
            Format.Count(result.BenjaminiHochberg.Count),
            part.Strongest?.Marker.Id ?? "",
            part.Strongest is { } strongest ? Format.FromNegLog10P(strongest.NegLog10P) : "",
            warnings > 0 ? Wording.Count(warnings, "warning") : "",
        ];
    }

    private JsonObject ToJson() =>
        new()
        {
            ["format"] = 1,
            ["version"] = Product.Version,
            ["model"] = First.NullFit.Model,
            ["backend"] = First.NullFit.Backend,
            ["test"] = First.Test == MarkerTest.Wald ? "wald" : "score",
            ["markers"] = First.Count,
            ["errorRate"] = First.ErrorRate,
            ["negLog10Threshold"] = OverallThreshold,
            ["failed"] = failed.Length,
            ["warnings"] = StrictJson.Array(OutcomeWarnings.Of(parts)),
            ["outcomes"] = StrictJson.Array(parts, ToJson),
            ["leftOut"] = SubsetView.ToJson(fitted[0].Summary!, First.LeftOut),
        };

    private OutputFile Table() =>
        OutputFile.Table(
            OutcomesStep.TableFile,
            Array.ConvertAll(Columns(), column => column.Column),
            parts.Select(part => Array.ConvertAll(Columns(), column => column.Of(part)))
        );

    private string ToText() =>
        $"{Tests} of {Wording.Count(First.Count, "marker")} for {Wording.Count(parts.Count, "outcome")}; "
        + $"{model.Title}; back end {First.NullFit.Backend}\n"
        + $"{string.Concat(Remarks.Select(line => line + '\n'))}\n{Overview(MostTextRows).ToText()}";

    private ReportPage ToReport()
    {
        string files = $"{Path.GetFileName(invocation.Operands[0])} · {Path.GetFileName(MarkerInput.Path(invocation))}";
        return new("Screen of many outcomes", $"{files} · {Tests} · {model.Title}", [.. Sections()])
        {
            Headlines =
            [
                ("Outcomes", Format.Count(parts.Count)),
                ("Not fitted", Format.Count(failed.Length)),
                ("Markers", Format.Count(First.Count)),
                ("Tests", Format.Count(Tested)),
                ("Outcomes with a hit", Format.Count(fitted.Count(part => part.Result!.Bonferroni.Count > 0))),
            ],
        };
    }

    private IEnumerable<ReportSection> Sections()
    {
        if (Tested > 0)
        {
            yield return OutcomeCharts.Strongest(parts, OverallThreshold);
            yield return OutcomeCharts.Inflation(fitted);
        }
        Html remarks = Remarks.Any() ? Html.Caption(string.Join(' ', Remarks)) : Html.Empty;
        yield return new("Outcomes", Overview(parts.Count).ToHtml(), remarks) { Wide = true };
        if (fitted.Any(part => part.Result!.Bonferroni.Count > 0))
            yield return new("Strongest hits", Hits().ToHtml()) { Wide = true };
    }

    private ResultTable Overview(int most)
    {
        string[] counts = ["Subjects", "Events", "Tested", "Inflation", "Bonferroni", "FDR"];
        string rest = parts.Count > most ? $"These are the first {most}. " : "";
        string files = invocation.Has(Flags.Out)
            ? $"{OutcomesStep.TableFile} names each one's folder, which has its table and its report."
            : $"{Flags.Out} DIR writes each outcome's markers to a folder of its own.";
        var table = new ResultTable(["Outcome", .. counts, "Strongest", "p", "Note"])
        {
            TextColumns = [0, counts.Length + 1, counts.Length + 3],
            Footnote = $"{rest}Each outcome has its own thresholds, at {Format.Level(First.ErrorRate)}. {files}",
        };
        foreach (OutcomePart part in parts.Take(most))
            table.Add(Cells(part));
        return table;
    }

    private ResultTable Hits()
    {
        var table = new ResultTable("Outcome", "Marker", "Place", "Allele", "Estimate", "SE", "p", "Passes for all")
        {
            TextColumns = [0, 1, 2, 3, 7],
            Footnote =
                $"Up to {MostHits} of the markers that pass Bonferroni's rule for their outcome. "
                + $"For all outcomes together, that rule needs p up to {Format.FromNegLog10P(OverallThreshold)}.",
        };
        IEnumerable<(string Outcome, MarkerResult Row)> hits = fitted.SelectMany(
            part => part.Result!.Top.Take(part.Result.Bonferroni.Count),
            (part, row) => (part.Name, row)
        );
        foreach ((string outcome, MarkerResult row) in hits.OrderByDescending(hit => hit.Row.NegLog10P).Take(MostHits))
        {
            table.Add(
                outcome,
                row.Marker.Id,
                ScreenView.Place(row.Marker),
                ScreenView.Allele(row.Marker),
                Format.Number(row.Estimates[0]),
                Format.Number(row.StandardErrors[0]),
                Format.FromNegLog10P(row.NegLog10P),
                row.NegLog10P >= OverallThreshold ? "yes" : "no"
            );
        }
        return table;
    }
}
