using System.Text.Json.Nodes;
using GpuSurv.Contracts;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The table, JSON and CSV of any predictions, however they were computed.</summary>
internal sealed class PredictionTables(
    Family family,
    IReadOnlyList<string> ids,
    PredictOptions options,
    PredictionResult result
)
{
    /// <summary>About a screenful; the files hold the rest.</summary>
    public const int MostRowsShown = 50;

    public const int Digits = 3;

    private IReadOnlyList<double> CountTimes => family.PredictsCounts ? options.Times : [];

    /// <summary>The line under a table that had to be cut short; empty for any other.</summary>
    public static string NoteOnHiddenRows(int rows, string noun)
    {
        if (rows <= MostRowsShown)
            return "";
        return $"These are the first {MostRowsShown} of {Format.Count(rows)} {noun}; "
            + $"{Flags.Out} and {Flags.Json} give them all.\n";
    }

    public Outcome ToOutcome() => new(ToJson, ToText) { Files = [ToFile()], Warnings = result.Warnings };

    private static JsonArray ToJson(string key, IReadOnlyList<double> points, IReadOnlyList<PredictedValue> values) =>
        StrictJson.Array(points.Zip(values), pair => AddTo(new() { [key] = pair.First }, pair.Second));

    private static JsonObject AddTo(JsonObject json, PredictedValue value)
    {
        json["estimate"] = value.Estimate;
        json["lower"] = value.Lower;
        json["upper"] = value.Upper;
        return json.WithoutNulls();
    }

    private static object?[] FileRow(string id, SubjectPrediction subject)
    {
        static object?[] Cells(PredictedValue value) => [value.Estimate, value.Lower, value.Upper];
        return [id, .. Cells(subject.RiskScore), .. AfterRiskScore(subject).SelectMany(Cells)];
    }

    private static PredictedValue[] AfterRiskScore(SubjectPrediction subject) =>
        [.. subject.Survival, .. subject.Quantiles, .. subject.ExpectedCounts];

    private static string QuantileName(double probability) =>
        probability == 0.5 ? "Median time" : $"{Format.Level(probability)} quantile";

    private static string Chance(PredictedValue value) => Cell(value, number => Format.Fixed(number, Digits));

    private static string Amount(PredictedValue value) => Cell(value, number => Format.Number(number, Digits));

    private static string Cell(PredictedValue value, Func<double, string> format) =>
        value is { Lower: { } lower, Upper: { } upper }
            ? $"{format(value.Estimate)} ({format(lower)} to {format(upper)})"
            : format(value.Estimate);

    private JsonObject ToJson() =>
        new()
        {
            ["version"] = Product.Version,
            ["model"] = family.Name,
            ["level"] = result.Level,
            ["warnings"] = StrictJson.Array(result.Warnings),
            ["subjects"] = StrictJson.Array(ids.Zip(result.Subjects), pair => ToJson(pair.First, pair.Second)),
        };

    private JsonObject ToJson(string id, SubjectPrediction subject)
    {
        var json = new JsonObject
        {
            ["id"] = id,
            ["riskScore"] = AddTo([], subject.RiskScore),
            ["survival"] = ToJson("time", options.Times, subject.Survival),
            ["quantiles"] = ToJson("probability", options.Quantiles, subject.Quantiles),
        };
        if (family.PredictsCounts)
            json["expectedCounts"] = ToJson("time", options.Times, subject.ExpectedCounts);
        return json;
    }

    private OutputFile ToFile()
    {
        string[] names =
        [
            "risk_score",
            .. options.Times.Select(time => $"survival_{SafeCsv.Cell(time)}"),
            .. options.Quantiles.Select(probability => $"quantile_{SafeCsv.Cell(probability)}"),
            .. CountTimes.Select(time => $"count_{SafeCsv.Cell(time)}"),
        ];
        string[] header = ["id", .. names.SelectMany(name => new[] { name, $"{name}_lower", $"{name}_upper" })];
        return OutputFile.Table(PredictCommand.TableFile, header, ids.Zip(result.Subjects, FileRow));
    }

    private string ToText()
    {
        string[] header =
        [
            "id",
            "Risk score",
            .. options.Times.Select(time => $"Survival at {Format.Short(time)}"),
            .. options.Quantiles.Select(QuantileName),
            .. CountTimes.Select(time => $"Events by {Format.Short(time)}"),
        ];
        var table = new ResultTable(header);
        SubjectPrediction[] shown = [.. result.Subjects.Take(MostRowsShown)];
        foreach ((string id, SubjectPrediction subject) in ids.Zip(shown))
        {
            string score = Format.Fixed(subject.RiskScore.Estimate, Digits);
            IEnumerable<string> amounts = subject.Quantiles.Concat(subject.ExpectedCounts).Select(Amount);
            table.Add([id, score, .. subject.Survival.Select(Chance), .. amounts]);
        }

        bool hasIntervals = shown.SelectMany(AfterRiskScore).Any(value => value.Lower is not null);
        string legend = hasIntervals ? $"{Format.Level(result.Level)} intervals are in brackets.\n" : "";
        return table.ToText() + legend + NoteOnHiddenRows(ids.Count, "subjects");
    }
}
