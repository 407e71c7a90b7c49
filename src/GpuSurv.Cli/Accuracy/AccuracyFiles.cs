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

    private static readonly string[] LabelColumns = ["model", "landmark", "estimator"];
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
            ["workingModel"] = Spellings.NameOf(AccuracyFlags.WorkingModels, result.WorkingModel),
            ["outerFolds"] = result.OuterFolds,
            ["bootstrap"] = result.Bootstrap is { } bootstrap ? ToJson(bootstrap, options.Level) : null,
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
        Row[] rows = [.. run.Models.SelectMany(model => RowsOf(model.Key, model.Result.Landmarks))];
        if (run.Versus is var (_, pair))
            rows = [.. rows, .. RowsOf("difference", pair.Differences)];
        IEnumerable<string> measures = MeasureColumns.SelectMany(name => Suffixes.Select(suffix => name + suffix));
        string[] ofCurves = ["threshold", "sensitivity", "specificity"];
        return
        [
            OutputFile.Table(Estimates, [.. LabelColumns, .. measures], rows.Select(EstimateCells)),
            OutputFile.Table(Curves, [.. LabelColumns, .. ofCurves], rows.SelectMany(CurveCells)),
        ];
    }

    private static IEnumerable<Row> RowsOf(string model, IReadOnlyList<LandmarkAccuracy> landmarks)
    {
        foreach (LandmarkAccuracy landmark in landmarks)
        {
            foreach (AccuracyEstimate estimate in landmark.Estimators)
                yield return new([model, landmark.Time, AccuracyRun.Name(estimate.Estimator)], estimate);
        }
    }

    private static object?[] EstimateCells(Row row)
    {
        static object?[] Cells(AccuracyMeasure measure) =>
            [measure.Estimate, measure.StandardError, measure.Lower, measure.Upper];
        AccuracyEstimate estimate = row.Estimate;
        return [.. row.Labels, .. Cells(estimate.PredictionError), .. Cells(estimate.Brier), .. Cells(estimate.Auc)];
    }

    private static IEnumerable<object?[]> CurveCells(Row row)
    {
        foreach (RocPoint point in row.Estimate.Roc)
            yield return [.. row.Labels, point.Threshold, point.Sensitivity, point.Specificity];
    }

    private static JsonObject AddModel(JsonObject json, Assessment result, AssessOptions options)
    {
        string visitModel = Spellings.NameOf(AccuracyFlags.VisitModels, options.VisitModel);
        string dropOutModel = Spellings.NameOf(AccuracyFlags.DropOutModels, options.DropOutModel);
        json["visitModel"] = ToJson(visitModel, result.VisitCoefficients);
        json["dropoutModel"] = ToJson(dropOutModel, result.DropOutCoefficients);
        json["landmarks"] = StrictJson.Array(result.Landmarks, ToJson);
        return json.WithoutNulls();
    }

    private static JsonObject ToJson(BootstrapSummary bootstrap, double level) =>
        new()
        {
            ["replicates"] = bootstrap.Replicates,
            ["failed"] = bootstrap.Failed,
            ["level"] = level,
        };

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
            ["weights"] = landmark.Weights is { } weights ? ToJson(weights) : null,
            ["estimators"] = StrictJson.Array(landmark.Estimators, ToJson),
            ["notEntered"] = landmark.NotEntered > 0 ? landmark.NotEntered : null,
        }.WithoutNulls();

    private static JsonObject ToJson(WeightSummary weights) =>
        new()
        {
            ["largest"] = weights.Largest,
            ["effectiveSize"] = weights.EffectiveSize,
            ["mean"] = weights.Mean,
        };

    private static JsonObject ToJson(AccuracyEstimate estimate)
    {
        var json = new JsonObject { ["name"] = AccuracyRun.Name(estimate.Estimator) };
        void Add(string name, AccuracyMeasure measure)
        {
            json[name] = measure.Estimate;
            json[$"{name}Se"] = measure.StandardError;
            json[$"{name}Lower"] = measure.Lower;
            json[$"{name}Upper"] = measure.Upper;
        }

        Add("predictionError", estimate.PredictionError);
        Add("brier", estimate.Brier);
        Add("auc", estimate.Auc);
        return json.WithoutNulls();
    }

    private sealed record Row(object?[] Labels, AccuracyEstimate Estimate);
}
