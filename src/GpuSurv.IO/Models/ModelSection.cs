using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// Saves and loads some optional members of <see cref="FitResult"/>. Subclasses are found by scanning.
/// </summary>
internal abstract class ModelSection
{
    /// <summary>
    /// Adds the section's members to the file's top level, if the fit has them. Numbers need not be finite.
    /// </summary>
    public abstract void Write(FitResult fit, JsonObject file);

    /// <summary>Returns the fit with the section's members, or unchanged if the file has none.</summary>
    public abstract FitResult Read(JsonField file, FitResult fit);
}

internal sealed class BootstrapModelSection : ModelSection
{
    public static JsonObject ToJson(BootstrapSummary bootstrap) =>
        new()
        {
            ["replicates"] = bootstrap.Replicates,
            ["failed"] = bootstrap.Failed,
            ["retuned"] = bootstrap.Retuned,
        };

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Bootstrap is { } bootstrap)
            file["bootstrap"] = ToJson(bootstrap);
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["bootstrap"].Optional is { } json
            ? fit with
            {
                Bootstrap = new(json["replicates"].Integer(), json["failed"].Integer(), json["retuned"].Boolean()),
            }
            : fit;
}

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
        json["matrix"]
            .Require(
                matrix.Length >= positions.Length && matrix.All(row => row.Length == matrix.Length),
                "must be square, with a row for each position"
            );
        return fit with { Covariance = new(positions, matrix) };
    }
}
