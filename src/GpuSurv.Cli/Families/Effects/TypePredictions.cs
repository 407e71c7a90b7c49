using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The table, JSON and CSV of a mixed model's survival or a panel model's expected counts.</summary>
internal sealed class TypePredictions(FitResult fit, double[] times, IReadOnlyList<TypePrediction> rows)
{
    private readonly bool areCounts = fit.RandomEffects!.CountsEvents;

    public Outcome ToOutcome(IReadOnlyList<string> earlierWarnings)
    {
        string[] warnings = [.. earlierWarnings, .. Warnings()];
        return new(() => ToJson(warnings), ToText) { Files = [ToFile()], Warnings = warnings };
    }

    private IEnumerable<string> Warnings()
    {
        if (rows.Any(row => times.Any(time => time < row.From)))
        {
            yield return "Some times come before a subject's last visit, and have no prediction. "
                + "Times count from the start of follow-up.";
        }

        bool LacksValue(TypePrediction row) => row.Values.Where((_, at) => times[at] >= row.From).Any(double.IsNaN);
        if (!rows.Any(LacksValue))
            yield break;
        yield return fit.Strata.Count == 0
            ? "A subject with a missing covariate has no prediction."
            : "There is no prediction where a covariate or the stratum is missing, "
                + "or for an event type that nobody in the stratum was observed for.";
    }

    private JsonObject ToJson(string[] warnings) =>
        new()
        {
            ["version"] = Product.Version,
            ["model"] = fit.Model,
            ["warnings"] = StrictJson.Array(warnings),
            ["subjects"] = StrictJson.Array(rows, ToJson),
        };

    private JsonObject ToJson(TypePrediction row)
    {
        static JsonObject Point(double time, double estimate) => new() { ["time"] = time, ["estimate"] = estimate };
        var json = new JsonObject { ["id"] = row.Id, ["type"] = row.Type };
        if (areCounts)
            json["from"] = row.From;
        json[areCounts ? "counts" : "survival"] = new JsonArray([.. times.Zip(row.Values, Point)]);
        return json;
    }

    private OutputFile ToFile()
    {
        string measure = areCounts ? "count" : "survival";
        string[] header =
        [
            "id",
            "type",
            .. IfCounts("from"),
            .. times.Select(time => $"{measure}_{SafeCsv.Cell(time)}"),
        ];
        object?[] Cells(TypePrediction row) =>
            [row.Id, row.Type, .. IfCounts<object?>(row.From), .. row.Values.Cast<object?>()];
        return OutputFile.Table(PredictCommand.TableFile, header, rows.Select(Cells));
    }

    private string ToText()
    {
        string measure = areCounts ? "New events by" : "Survival at";
        IEnumerable<string> headings = times.Select(time => $"{measure} {Format.Short(time)}");
        var table = new ResultTable(["id", "Type", .. IfCounts("Last visit"), .. headings]) { TextColumns = [0, 1] };
        foreach (TypePrediction row in rows.Take(PredictionTables.MostRowsShown))
        {
            IEnumerable<string> values = row.Values.Select(value => Format.Fixed(value, PredictionTables.Digits));
            table.Add([row.Id, row.Type, .. IfCounts(Format.Short(row.From)), .. values]);
        }

        return table.ToText() + PredictionTables.NoteOnHiddenRows(rows.Count, "rows");
    }

    private T[] IfCounts<T>(T cell) => areCounts ? [cell] : [];
}
