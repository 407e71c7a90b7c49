using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>An assessment for programs to read.</summary>
internal static class AccuracyFiles
{
    public const string Json = "accuracy.json";

    private const int FormatVersion = 1;
    private const string Estimates = "accuracy.csv";
    private const string Curves = "roc.csv";

    private static readonly string[] MeasureColumns = ["prediction_error", "brier", "auc"];
    private static readonly string[] Suffixes = ["", "_se", "_lower", "_upper"];

    public static IReadOnlyList<string> Names { get; } = [Estimates, Curves, ResultFolder.ReportFile];

    public static JsonObject ToJson(AccuracyRun run)
    {
        var result = run.Result;
        var options = run.Options;
        var json = new JsonObject
        {
            ["format"] = FormatVersion,
            ["version"] = Product.Version,
            ["backend"] = result.Backend,
            ["seed"] = options.Seed,
            ["subjects"] = result.Subjects,
            ["threshold"] = options.Threshold,
            ["workingModel"] = AccuracyFlags.WorkingModels.First(choice => choice.Value == result.WorkingModel).Name,
            ["outerFolds"] = result.OuterFolds,
            ["bootstrap"] = result.Bootstrap is { } bootstrap
                ? new JsonObject
                {
                    ["replicates"] = bootstrap.Replicates,
                    ["failed"] = bootstrap.Failed,
                    ["level"] = options.Level,
                }
                : null,
            ["warnings"] = StrictJson.Array(run.Warnings),
        };
        AddModel(json, result, options);
        if (run.Versus is var (_, pair))
        {
            json["versus"] = AddModel([], pair.Second, options);
            json["differences"] = StrictJson.Array(pair.Differences, ToJson);
        }
        return json.WithoutNulls();
    }

    public static OutputFile[] Tables(AccuracyRun run)
    {
        var models = run.Models.Select(model => (model.Key, model.Result.Landmarks)).ToList();
        if (run.Versus is var (_, pair))
            models.Add(("difference", pair.Differences));
        var rows = models.SelectMany(model =>
            model.Landmarks.SelectMany(landmark =>
                landmark.Estimators.Select(estimate =>
                    (
                        Labels: new object?[] { model.Key, landmark.Time, AccuracyRun.Name(estimate.Estimator) },
                        Estimate: estimate
                    )
                )
            )
        );
        return
        [
            OutputFile.Table(
                Estimates,
                [
                    "model",
                    "landmark",
                    "estimator",
                    .. MeasureColumns.SelectMany(name => Suffixes.Select(suffix => name + suffix)),
                ],
                rows.Select(
                    object?[] (row) =>
                        [
                            .. row.Labels,
                            .. Cells(row.Estimate.PredictionError),
                            .. Cells(row.Estimate.Brier),
                            .. Cells(row.Estimate.Auc),
                        ]
                )
            ),
            OutputFile.Table(
                Curves,
                ["model", "landmark", "estimator", "threshold", "sensitivity", "specificity"],
                rows.SelectMany(row =>
                    row.Estimate.Roc.Select(
                        object?[] (point) => [.. row.Labels, point.Threshold, point.Sensitivity, point.Specificity]
                    )
                )
            ),
        ];

        static object?[] Cells(AccuracyMeasure measure) =>
            [measure.Estimate, measure.StandardError, measure.Lower, measure.Upper];
    }

    private static JsonObject AddModel(JsonObject json, Assessment result, AssessOptions options)
    {
        json["visitModel"] = ToJson(
            AccuracyFlags.VisitModels.First(choice => choice.Value == options.VisitModel).Name,
            result.VisitCoefficients
        );
        json["dropoutModel"] = ToJson(
            AccuracyFlags.DropOutModels.First(choice => choice.Value == options.DropOutModel).Name,
            result.DropOutCoefficients
        );
        json["landmarks"] = StrictJson.Array(result.Landmarks, ToJson);
        return json.WithoutNulls();
    }

    private static JsonObject? ToJson(string name, IReadOnlyList<Coefficient>? coefficients) =>
        coefficients is null
            ? null
            : new() { ["name"] = name, ["coefficients"] = StrictJson.Array(coefficients, ModelFile.ToJson) };

    private static JsonObject ToJson(LandmarkAccuracy landmark) =>
        new JsonObject
        {
            ["time"] = landmark.Time,
            ["knownEvents"] = landmark.KnownEvents,
            ["knownFree"] = landmark.KnownFree,
            ["weights"] = landmark.Weights is { } weights
                ? new JsonObject
                {
                    ["largest"] = weights.Largest,
                    ["effectiveSize"] = weights.EffectiveSize,
                    ["mean"] = weights.Mean,
                }
                : null,
            ["estimators"] = StrictJson.Array(landmark.Estimators, ToJson),
            ["notEntered"] = landmark.NotEntered > 0 ? landmark.NotEntered : null,
        }.WithoutNulls();

    private static JsonObject ToJson(AccuracyEstimate estimate)
    {
        var json = new JsonObject { ["name"] = AccuracyRun.Name(estimate.Estimator) };
        foreach (
            var (name, measure) in new[]
            {
                ("predictionError", estimate.PredictionError),
                ("brier", estimate.Brier),
                ("auc", estimate.Auc),
            }
        )
        {
            json[name] = measure.Estimate;
            json[$"{name}Se"] = measure.StandardError;
            json[$"{name}Lower"] = measure.Lower;
            json[$"{name}Upper"] = measure.Upper;
        }
        return json.WithoutNulls();
    }
}
