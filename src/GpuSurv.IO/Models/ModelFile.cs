using System.Text.Json;
using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>Saves a fitted model as <c>model.json</c>, and loads it again with nothing lost.</summary>
public static class ModelFile
{
    private const int FirstFormat = 1;

    // A reader skips the members that it does not know, and so version 0.1.0 would predict without an offset or strata.
    // It refuses this format. Models with neither keep the first.
    private const int FormatWithStrataOrOffset = 2;

    private const int NewestFormat = FormatWithStrataOrOffset;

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
        return Parse(ReadText(path), path);
    }

    internal static JsonObject ToJson(FitResult fit)
    {
        var file = new JsonObject
        {
            ["format"] = FormatOf(fit),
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
            ["baseline"] = fit.Baseline is { } atZero ? BaselineCodecs.Save(atZero) : null,
            ["baselineAtMeans"] = fit.BaselineAtMeans is { } atMeans ? BaselineCodecs.Save(atMeans) : null,
            ["factors"] = StrictJson.Array(fit.Factors, ToJson),
            ["tests"] = StrictJson.Array(fit.Tests, ToJson),
        };
        foreach (ModelSection section in ModelSection.All)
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
        JsonObject file = ParseObject(text, name);
        var root = new JsonField(file, name);
        int format = root["format"].Integer();
        if (format > NewestFormat)
        {
            throw new InputException(
                $"{name} is in model format {format}, but GpuSurv {Product.Version} reads formats "
                    + $"up to {NewestFormat}. Update GpuSurv."
            );
        }

        NonFiniteNotes.Restore(file, root);
        FitResult fit = ReadCore(root);
        foreach (ModelSection section in ModelSection.All)
            fit = section.Read(root, fit);
        root["format"].Require(format == FormatOf(fit), $"must be {FormatOf(fit)} for the members that it has");
        return fit;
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

    private static int FormatOf(FitResult fit) =>
        fit.Offset is not null || fit.Strata.Count > 0 ? FormatWithStrataOrOffset : FirstFormat;

    private static JsonObject ToJson(Factor factor) =>
        new() { ["name"] = factor.Name, ["levels"] = StrictJson.Array(factor.Levels) };

    private static string ReadText(string path)
    {
        try
        {
            RequireFile(path);
            using var reader = new StreamReader(FileIdentity.OpenRead(path));
            return reader.ReadToEnd();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read the model file '{path}'. {error.Message}", error);
        }
    }

    private static void RequireFile(string path)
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
                $"The model file '{path}' does not exist. 'fit' and 'select' write model.json into the --out folder."
            );
        }
        if (new FileInfo(path).Length > MaxBytes)
        {
            throw new InputException(
                $"{path} is larger than 1 GB, the limit for a model file. Check that it is the right file."
            );
        }
    }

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

            // A later format may have no "model", and should still be met with the advice to update.
            bool isNewer = StrictJson.AsNumber(file["format"]) > NewestFormat;
            bool isModel = file.ContainsKey("format") && file.ContainsKey("model");
            return isModel || isNewer ? file : throw foreign;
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
            BaselineAtMeans = root["baselineAtMeans"].Optional is { } baseline ? BaselineCodecs.Load(baseline) : null,
            Factors = root["factors"].List(ReadFactor),
            Tests = root["tests"].List(ReadTest),
        };
        root["level"].Require(fit.Level is > 0 and < 1, "must lie between 0 and 1");
        root["coefficients"].RequireDistinct(fit.Coefficients.Select(coefficient => coefficient.Name));
        root["factors"].RequireDistinct(fit.Factors.Select(factor => factor.Name));
        return fit;
    }

    private static Factor ReadFactor(JsonField json)
    {
        string[] levels = json["levels"].Texts();
        json["levels"].Require(levels.Length > 0, "must not be empty");
        json["levels"].RequireDistinct(levels);
        return new(json["name"].Text(), levels);
    }
}
