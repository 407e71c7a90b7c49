using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The penalty, its tuning and the path. A path point lists only its non-zero estimates.</summary>
internal sealed class SelectionModelSection : ModelSection
{
    // A file of a few megabytes could otherwise ask for gigabytes of zeros.
    private const long MaxPathCells = 200_000_000;

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Selection is not { } selection)
            return;
        file["penalty"] = Spellings.Of(selection.Penalty);
        file["lambda"] = selection.Lambda;
        file["tune"] = selection.Tune is { } rule ? Spellings.Of(rule) : null;
        file["folds"] = selection.Folds;
        file["alpha"] = selection.Alpha;
        file["gamma"] = selection.Gamma;
        file["steepness"] = selection.Steepness;
        file["path"] = StrictJson.Array(selection.Path, WritePoint);
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["penalty"].Optional is not { } penalty)
            return fit;
        int count = fit.Coefficients.Count;
        var points = file["path"].List(point => point);
        file["path"].Require((long)points.Length * count <= MaxPathCells, "is too long");
        var path = Array.ConvertAll(points, point => ReadPoint(point, count));
        return fit with
        {
            Selection = new(penalty.Choice(Spellings.Penalties), file["lambda"].Number(), path)
            {
                Tune = file["tune"].Optional?.Choice(Spellings.TuningRules),
                Folds = file["folds"].Optional?.Integer(),
                Alpha = file["alpha"].Optional?.Number(),
                Gamma = file["gamma"].Optional?.Number(),
                Steepness = file["steepness"].Optional?.Number(),
            },
        };
    }

    private static JsonObject WritePoint(PathPoint point)
    {
        int[] positions = [.. Enumerable.Range(0, point.Estimates.Count).Where(j => point.Estimates[j] != 0)];
        return new JsonObject
        {
            ["lambda"] = point.Lambda,
            ["selected"] = point.Selected,
            ["logLikelihood"] = point.LogLikelihood,
            ["cv"] = point.CrossValidation,
            ["cvSe"] = point.CrossValidationError,
            ["aic"] = point.Aic,
            ["bic"] = point.Bic,
            ["sgcv"] = point.Sgcv,
            ["predictionError"] = point.PredictionError,
            ["predictionErrorSe"] = point.PredictionErrorSpread,
            ["positions"] = StrictJson.Array(positions, j => j),
            ["estimates"] = StrictJson.Array(positions, j => point.Estimates[j]),
        }.WithoutNulls();
    }

    private static PathPoint ReadPoint(JsonField json, int count)
    {
        int[] positions = json["positions"].Positions(count);
        double[] values = json["estimates"].Numbers();
        double[] estimates = new double[count];
        json["estimates"].Require(values.Length == positions.Length, "must have a value for each position");
        for (int i = 0; i < values.Length; i++)
            estimates[positions[i]] = values[i];
        return new(json["lambda"].Number(), json["selected"].Integer(), json["logLikelihood"].Number(), estimates)
        {
            CrossValidation = json["cv"].Optional?.Number(),
            CrossValidationError = json["cvSe"].Optional?.Number(),
            Aic = json["aic"].Number(),
            Bic = json["bic"].Number(),
            Sgcv = json["sgcv"].Optional?.Number(),
            PredictionError = json["predictionError"].Optional?.Number(),
            PredictionErrorSpread = json["predictionErrorSe"].Optional?.Number(),
        };
    }
}
