using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class CovarianceModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Covariance is not { } covariance)
            return;
        file["covariance"] = new JsonObject
        {
            ["positions"] = StrictJson.Array(covariance.Coefficients, position => position),
            ["matrix"] = StrictJson.Array(covariance.Matrix, StrictJson.Array),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["covariance"].Optional is not { } json)
            return fit;
        int[] positions = json["positions"].Positions(fit.Coefficients.Count);
        double[][] matrix = json["matrix"].List(row => row.Numbers());
        bool isSquare = matrix.All(row => row.Length == matrix.Length);
        json["matrix"]
            .Require(isSquare && matrix.Length >= positions.Length, "must be square, with a row for each position");
        return fit with { Covariance = new(positions, matrix) };
    }
}
