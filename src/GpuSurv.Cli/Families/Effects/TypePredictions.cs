using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The table, JSON and CSV of a mixed model's survival or a panel model's expected counts.</summary>
internal sealed class TypePredictions(FitResult fit, double[] times, IReadOnlyList<TypePrediction> rows)
{
    private const int MaxRows = 50;

    private readonly RandomEffectsFit model = fit.RandomEffects!;

    private bool Counts => model.CountsEvents;

    public Outcome ToOutcome(IReadOnlyList<string> readingWarnings)
    {
        List<string> warnings = [.. readingWarnings];
        if (times.Max() > model.LastVisit)
            warnings.Add(
                $"The fitted data end at time {Format.Short(model.LastVisit)}. The baselines are level from there on, so later predictions understate the events."
            );
        if (rows.Any(row => row.From > times.Min()))
            warnings.Add(
                "Some times come before a subject's last visit, and have no prediction. Times count from the start of follow-up."
            );
        if (rows.Any(row => row.From <= times.Max() && double.IsNaN(row.Values[Array.IndexOf(times, times.Max())])))
            warnings.Add("A subject with a missing covariate has no prediction.");
        return new(() => ToJson(warnings), ToText) { Files = [ToFile()], Warnings = warnings };
    }

    private JsonObject ToJson(List<string> warnings) =>
        new()
        {
            ["version"] = Product.Version,
            ["model"] = fit.Model,
            ["warnings"] = StrictJson.Array(warnings),
            ["subjects"] = StrictJson.Array(rows, row => new JsonObject
                {
                    ["id"] = row.Id,
                    ["type"] = row.Type,
                    ["from"] = Counts ? row.From : null,
                    [Counts ? "counts" : "survival"] = StrictJson.Array(times.Zip(row.Values), at => new JsonObject
                    {
                        ["time"] = at.First,
                        ["estimate"] = at.Second,
                    }),
                }.WithoutNulls()),
        };

    private OutputFile ToFile() =>
        OutputFile.Table(
            PredictCommand.TableFile,
            [
                "id",
                "type",
                .. IfCounts("from"),
                .. times.Select(time => $"{(Counts ? "count" : "survival")}_{SafeCsv.Cell(time)}"),
            ],
            rows.Select(row =>
                (object?[])[row.Id, row.Type, .. IfCounts<object?>(row.From), .. row.Values.Cast<object?>()]
            )
        );

    private string ToText()
    {
        var table = new ResultTable([
            "id",
            "Type",
            .. IfCounts("Last visit"),
            .. times.Select(time => $"{(Counts ? "New events by" : "Survival at")} {Format.Short(time)}"),
        ])
        {
            TextColumns = [0, 1],
        };
        foreach (TypePrediction row in rows.Take(MaxRows))
            table.Add([
                row.Id,
                row.Type,
                .. IfCounts(Format.Short(row.From)),
                .. row.Values.Select(value => Format.Fixed(value, 3)),
            ]);
        return table.ToText()
            + (
                rows.Count > MaxRows
                    ? $"These are the first {MaxRows} of {Format.Count(rows.Count)} rows; {Flags.Out} and {Flags.Json} give them all.\n"
                    : ""
            );
    }

    private T[] IfCounts<T>(T cell) => Counts ? [cell] : [];
}
