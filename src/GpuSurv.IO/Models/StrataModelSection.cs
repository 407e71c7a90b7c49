using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The strata with their baselines. The other sections add what their families keep for each.</summary>
internal sealed class StrataModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Strata.Count == 0)
            return;
        file["strataColumns"] = fit.StrataColumns is { } columns ? StrictJson.Array(columns) : null;
        file["strata"] = StrictJson.Array(fit.Strata, stratum => ToJson(fit, stratum));
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["strata"].Optional is not { } json)
            return fit;
        Stratum[] strata = json.List(entry => ReadEntry(entry, fit));
        json.Require(strata.Length > 0, "must not be empty");
        json.Require(strata.All(stratum => stratum.Name.Length > 0), "must each have a name");
        json.RequireDistinct(strata.Select(stratum => stratum.Name));
        string[]? columns = file["strataColumns"].Optional?.Texts();
        file["strataColumns"].Require(columns is not [], "must not be empty");
        return fit with { Strata = strata, StrataColumns = columns };
    }

    private static JsonObject ToJson(FitResult fit, Stratum stratum)
    {
        var entry = new JsonObject
        {
            ["name"] = stratum.Name,
            ["subjects"] = stratum.Subjects,
            ["events"] = stratum.Events,
        };
        if (stratum.BaselineAtMeans is { } atMeans)
        {
            entry["baseline"] = BaselineCodecs.Save(fit.AtZero(atMeans));
            entry["baselineAtMeans"] = BaselineCodecs.Save(atMeans);
        }

        if (stratum.CovarianceRows.Count > 0)
            entry["covarianceRows"] = StrictJson.Array(stratum.CovarianceRows, StrictJson.Array);
        foreach (ModelSection section in All)
            section.WriteStratum(fit, stratum, entry);
        return entry;
    }

    private static Stratum ReadEntry(JsonField entry, FitResult fit)
    {
        var stratum = new Stratum(entry["name"].Text(), entry["subjects"].Number(), entry["events"].Number())
        {
            BaselineAtMeans = entry["baselineAtMeans"].Optional is { } baseline ? BaselineCodecs.Load(baseline) : null,
            CovarianceRows = ReadCovarianceRows(entry["covarianceRows"], fit),
        };
        foreach (ModelSection section in All)
            stratum = section.ReadStratum(entry, fit, stratum);
        return stratum;
    }

    private static double[][] ReadCovarianceRows(JsonField json, FitResult fit)
    {
        double[][] rows = json.Optional?.List(row => row.Numbers()) ?? [];
        if (fit.Covariance is not { } common)
            return rows;
        int width = common.Matrix.Count + rows.Length;
        json.Require(
            rows.All(row => row.Length == width),
            "must have a value for each common parameter and each of the stratum's own"
        );
        return rows;
    }
}
