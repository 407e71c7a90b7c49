using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// Knows results that no manifest lists by their content: those of release 0.1.0, which kept none, and saved models.
/// A mistake here loses a file, so whatever is in doubt is not ours.
/// </summary>
internal static class ReleasedResults
{
    private const string ModelFileName = "model.json";
    private const string ReportFileName = "report.html";

    /// <summary>The CRC-32C of the style sheet in the release's reports.</summary>
    private const uint StyleChecksum = 0x7C260866;

    /// <summary>
    /// Rounding may differ between the machine that saved a model and the one that derives its baseline again.
    /// </summary>
    private const double Rounding = 1e-9;

    /// <summary>
    /// The release wrote a run's files in one go, so one that is this much younger than its JSON file has been edited.
    /// </summary>
    private static readonly TimeSpan OneRun = TimeSpan.FromMinutes(2);

    /// <summary>The members of each JSON result, in order.</summary>
    private static readonly Dictionary<string, string> Members = new()
    {
        ["accuracy.json"] =
            "format,version,backend,seed,subjects,threshold,workingModel,(outerFolds,)?(bootstrap,)?warnings,"
            + "(visitModel,)?(dropoutModel,)?landmarks(,versus,differences)?",
        ["compare.json"] =
            "command,backend,device,converged,numbers,unmatched,largestDifference,largestAt,cpuSeconds,deviceSeconds,"
            + "cpuFirstSeconds,deviceFirstSeconds,timeRatio,warnings",
        ["curve.json"] = "version,backend,converged,subjects,logLikelihood,level,seed,(bootstrap,)?warnings,curves",
        ["designs.json"] = "format,designs",
        ["devices.json"] = "devices",
        ["predictions.json"] = "version,model,(level,)?warnings,subjects",
        ["screen.json"] =
            "format,version,model,backend,converged,test,subjects,events,matching,markers,tested,notes,inflation,errorRate,"
            + "bonferroni,benjaminiHochberg,warnings,top,null",
        ["simulate.json"] = "format,design,seed,dataset,settings,tables",
        ["study.json"] = "format,design,backend,seed,datasets,settings,tables,warnings",
    };

    /// <summary>Whether a file is what a command wrote under that name.</summary>
    public static bool IsResult(string path)
    {
        string name = Path.GetFileName(path);
        string folder = Path.GetDirectoryName(path)!;
        if (name == ReportFileName)
        {
            string[] beside =
            [
                .. Members.Keys.Append(ModelFileName).Select(json => Path.Combine(folder, json)).Where(File.Exists),
            ];
            return IsReport(path) && (beside.Length == 0 || Array.Exists(beside, json => !IsLater(path, json)));
        }

        if (ReleasedTable.Named(name) is not { } table)
            return Result(path) is not null;
        string source = Path.Combine(folder, table.JsonFile);
        return File.Exists(source)
            && !IsLater(path, source)
            && Result(source) is { } result
            && table.Agrees(path, result);
    }

    public static bool IsLater(string path, string than) =>
        File.GetLastWriteTimeUtc(path) > File.GetLastWriteTimeUtc(than) + OneRun;

    private static JsonObject? Result(string path)
    {
        string name = Path.GetFileName(path);
        if (name == ModelFileName)
            return ReadJson(path) is { } model && IsModel(model) ? model : null;
        if (!Members.TryGetValue(name, out string? members) || ReadJson(path) is not { } json)
            return null;

        // One member's name is too little to go by.
        if (
            name == "devices.json"
            && !json.ToJsonString().StartsWith("""{"devices":[{"backend":"cpu","name":""", StringComparison.Ordinal)
        )
        {
            return null;
        }
        return Regex.IsMatch(string.Join(',', json.Select(member => member.Key)), $@"^{members}\z") ? json : null;
    }

    /// <summary>The file's object, if writing that gives the file's very text.</summary>
    private static JsonObject? ReadJson(string path)
    {
        try
        {
            if (FileIdentity.ReadText(path) is not ['{', ..] text)
                return null;
            JsonObject json = JsonNode.Parse(text)!.AsObject();
            using var again = new MemoryStream();
            StrictJson.Write(json, again);
            return Encoding.UTF8.GetString(again.GetBuffer(), 0, (int)again.Length) == text ? json : null;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            return null;
        }
    }

    /// <summary>Whether it is a model with nothing in it that saving it again would drop or change.</summary>
    private static bool IsModel(JsonObject json)
    {
        Dictionary<string, JsonNode?> saved = [];
        try
        {
            StrictJson.VisitLeaves(ModelFile.ToJson(ModelFile.Parse(json.ToJsonString(), ModelFileName)), (at, leaf) =>
                saved[at] = leaf
            );
        }
        catch (InputException)
        {
            return false;
        }

        // A later version has its own number, and may add members, which moves the notes on those that are not finite.
        bool kept = true;
        StrictJson.VisitLeaves(json, (at, leaf) =>
            kept &=
                at == "/version"
                || at.StartsWith("/nonFinite/", StringComparison.Ordinal)
                || (saved.TryGetValue(at, out JsonNode? again) && Agree(leaf, again))
        );
        return kept;
    }

    private static bool Agree(JsonNode? found, JsonNode? expected)
    {
        if (StrictJson.AsNumber(expected) is not { } number)
            return JsonNode.DeepEquals(found, expected);
        if (!double.IsFinite(number))
            return found is null;
        double difference = Math.Abs(number - (StrictJson.AsNumber(found) ?? double.NaN));
        return difference <= Rounding * Math.Abs(number);
    }

    private static bool IsReport(string path)
    {
        string[] aroundStyle = ["\n<style>\n", "\n</style>\n</head>\n"];
        if (
            FileIdentity.ReadText(path)?.Split(aroundStyle, StringSplitOptions.None)
            is not [var head, var style, var body]
        )
        {
            return false;
        }
        return head.Split('\n') is ["<!DOCTYPE html>", "<html lang=\"en\">", "<head>", _, _, _, _]
            && WorkLog.Checksum(Encoding.UTF8.GetBytes(style)) == StyleChecksum
            && body.StartsWith("<body><header><h1>", StringComparison.Ordinal)
            && Regex.IsMatch(
                body,
                @"</main><footer><code>gpusurv [^<]*</code><dl><div><dt>Version</dt><dd>GpuSurv 0\.1\.0</dd>.*</dl></footer></body>\n</html>\n\z"
            );
    }
}
