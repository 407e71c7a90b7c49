using System.Text.Json;
using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>Saves a fitted model as <c>model.json</c>, and loads it again with nothing lost.</summary>
public static class ModelFile
{
    private const int Format = 1;
    internal const long MaxBytes = 1_000_000_000;

    /// <summary>Writes the model as strict JSON. The file appears whole or not at all.</summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(FitResult fit, string path)
    {
        ArgumentNullException.ThrowIfNull(fit);
        OutputFiles.Save(
            path,
            name => new(name, stream => StrictJson.Write(ToJson(fit), stream)),
            CancellationToken.None
        );
    }

    /// <summary>Reads a model that <see cref="Save"/> or the <c>gpusurv</c> command wrote.</summary>
    /// <exception cref="InputException">The file is absent, damaged, not a model, or in a newer format.</exception>
    public static FitResult Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path == StandardInput.Word)
            return Parse(StandardInput.OfProcess.ReadText(MaxBytes), StandardInput.Describe(path));
        string text;
        try
        {
            if (Directory.Exists(path))
            {
                throw new InputException(
                    $"{path} is a folder. Name the model file itself, such as {Path.Combine(path, "model.json")}."
                );
            }
            if (!File.Exists(path))
            {
                throw new InputException(
                    $"The model file '{path}' does not exist. "
                        + "'fit' and 'select' write model.json into the --out folder."
                );
            }
            if (new FileInfo(path).Length > MaxBytes)
            {
                throw new InputException(
                    $"{path} is larger than 1 GB, the limit for a model file. Check that it is the right file."
                );
            }
            using var reader = new StreamReader(FileIdentity.OpenRead(path));
            text = reader.ReadToEnd();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read the model file '{path}'. {error.Message}", error);
        }
        return Parse(text, path);
    }

    internal static JsonObject ToJson(FitResult fit)
    {
        var file = new JsonObject
        {
            ["format"] = Format,
            ["version"] = Product.Version,
            ["model"] = fit.Model,
            ["backend"] = fit.Backend,
            ["converged"] = fit.Converged,
            ["subjects"] = fit.Subjects,
            ["events"] = fit.Events,
            ["logLikelihood"] = fit.LogLikelihood,
            ["level"] = fit.Level,
            ["seed"] = fit.Seed,
            ["warnings"] = StrictJson.Array(fit.Warnings),
            ["coefficients"] = StrictJson.Array(fit.Coefficients, ToJson),
            ["baseline"] = fit.Baseline is { } atZero ? BaselineCodec.Save(atZero) : null,
            ["baselineAtMeans"] = fit.BaselineAtMeans is { } atMeans ? BaselineCodec.Save(atMeans) : null,
            ["factors"] = StrictJson.Array(fit.Factors, f => new JsonObject
            {
                ["name"] = f.Name,
                ["levels"] = StrictJson.Array(f.Levels),
            }),
            ["tests"] = StrictJson.Array(fit.Tests, ToJson),
        };
        foreach (var section in Extensions<ModelSection>.All)
            section.Write(fit, file);
        NonFiniteNotes.Add(file.WithoutNulls());
        return file;
    }

    internal static JsonObject ToJson(Coefficient coefficient) =>
        new JsonObject
        {
            ["name"] = coefficient.Name,
            ["estimate"] = coefficient.Estimate,
            ["se"] = coefficient.StandardError,
            ["lower"] = coefficient.Lower,
            ["upper"] = coefficient.Upper,
            ["p"] = coefficient.PValue,
            ["selectionFrequency"] = coefficient.SelectionFrequency,
            ["mean"] = coefficient.Mean,
            ["scale"] = coefficient.Scale,
            ["note"] = coefficient.Note,
            ["negLog10P"] = coefficient.NegLog10P,
        }.WithoutNulls();

    internal static Coefficient ReadCoefficient(JsonField json) =>
        new(json["name"].Text(), json["estimate"].Number())
        {
            StandardError = json["se"].Optional?.Number(),
            Lower = json["lower"].Optional?.Number(),
            Upper = json["upper"].Optional?.Number(),
            PValue = json["p"].Optional?.Number(),
            SelectionFrequency = json["selectionFrequency"].Optional?.Number(),
            Mean = json["mean"].Number(),
            Scale = json["scale"].Number(),
            Note = json["note"].Optional?.Text(),
        };

    internal static FitResult Parse(string text, string name)
    {
        var file = ParseObject(text, name);
        var root = new JsonField(file, name);
        int format = root["format"].Integer();
        if (format > Format)
        {
            throw new InputException(
                $"{name} is in model format {format}, but GpuSurv {Product.Version} reads format {Format}. "
                    + "Update GpuSurv."
            );
        }
        root["format"].Require(format == Format, $"must be {Format}");
        NonFiniteNotes.Restore(file, root);
        return Extensions<ModelSection>.All.Aggregate(ReadCore(root), (fit, section) => section.Read(root, fit));
    }

    internal static ChiSquareTest ReadTest(JsonField json) =>
        new(json["name"].Text(), json["statistic"].Number(), json["df"].Integer(), json["p"].Number());

    internal static JsonObject ToJson(ChiSquareTest test) =>
        new()
        {
            ["name"] = test.Name,
            ["statistic"] = test.Statistic,
            ["df"] = test.DegreesOfFreedom,
            ["p"] = test.PValue,
            ["negLog10P"] = test.NegLog10P,
        };

    private static JsonObject ParseObject(string text, string name)
    {
        var foreign = new InputException(
            $"{name} is not a GpuSurv model file. Name the model.json that 'fit' or 'select' wrote."
        );
        if (!text.AsSpan().TrimStart().StartsWith('{'))
            throw foreign;
        try
        {
            var file = JsonNode.Parse(text, documentOptions: new() { AllowDuplicateProperties = false })!.AsObject();
            // Strings are decoded lazily; decoding them all here meets a broken escape in one place.
            StrictJson.VisitLeaves(file, (_, leaf) => leaf?.AsValue().TryGetValue(out string? _));
            return
                file.ContainsKey("format")
                && (file.ContainsKey("model") || StrictJson.AsNumber(file["format"]) > Format)
                ? file
                : throw foreign;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            string place = error is JsonException { LineNumber: { } line } ? $" at line {line + 1}" : "";
            throw new InputException(
                $"{name} is a damaged model file: its JSON is cut short or broken{place}. "
                    + "Restore the file, or fit the model again.",
                error
            );
        }
    }

    private static FitResult ReadCore(JsonField root)
    {
        var fit = new FitResult
        {
            Model = root["model"].Text(),
            Backend = root["backend"].Text(),
            Converged = root["converged"].Boolean(),
            Subjects = root["subjects"].Number(),
            Events = root["events"].Number(),
            LogLikelihood = root["logLikelihood"].Number(),
            Level = root["level"].Number(),
            Seed = root["seed"].Long(),
            Warnings = root["warnings"].Texts(),
            Coefficients = root["coefficients"].List(ReadCoefficient),
            BaselineAtMeans = root["baselineAtMeans"].Optional is { } baseline ? BaselineCodec.Load(baseline) : null,
            Factors = root["factors"].List(json => new Factor(json["name"].Text(), json["levels"].Texts())),
            Tests = root["tests"].List(ReadTest),
        };
        root["level"].Require(fit.Level is > 0 and < 1, "must lie between 0 and 1");
        root["coefficients"].Require(Differ(fit.Coefficients.Select(c => c.Name)), "must not repeat a name");
        root["factors"]
            .Require(
                Differ(fit.Factors.Select(f => f.Name)) && fit.Factors.All(f => f.Levels.Count > 0 && Differ(f.Levels)),
                "must have different names, each with different levels"
            );
        return fit;
    }

    private static bool Differ(IEnumerable<string> names) => names.All(new HashSet<string>(StringComparer.Ordinal).Add);
}
