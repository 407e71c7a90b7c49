using System.Text;
using System.Text.Json.Nodes;
using GpuSurv.Analyses.Prediction;

namespace GpuSurv.IO.Tests;

/// <summary>
/// Checks that a fit survives a model file, and that no damage to that file gives anything but an input error.
/// </summary>
internal static class ModelFuzz
{
    private static readonly string[] Junk =
    [
        "null",
        "true",
        "-1",
        "0",
        "0.5",
        "1e308",
        "1e999",
        "-1e-320",
        "2147483648",
        "\"\"",
        "\"NaN\"",
        "\"/\"",
        "\"\\ud800\"",
        "[]",
        "[null]",
        "[[]]",
        "{}",
    ];

    public static string Text(FitResult fit)
    {
        using var stream = new MemoryStream();
        StrictJson.Write(ModelFile.ToJson(fit), stream);
        return Encoding.UTF8.GetString(stream.ToArray());
    }

    public static void Check(FitResult fit, int cases = 600)
    {
        string text = Text(fit);
        var loaded = ModelFile.Parse(text, "model.json");
        Assert.Equivalent(fit, loaded, strict: true);
        Assert.Equal(text, Text(loaded));

        var random = new Random(1);
        int refused = Enumerable
            .Range(0, cases)
            .Count(i => IsRefused(i % 3 == 0 ? DamageText(text, random) : DamageTree(text, random)));
        Assert.InRange(refused, cases / 4, cases - 1);
    }

    private static bool IsRefused(string text)
    {
        try
        {
            var fit = ModelFile.Parse(text, "model.json");
            Text(fit);
            if (fit.Converged && Predictor.HasBaseline(fit))
                CheckPredictions(fit);
            return false;
        }
        catch (InputException)
        {
            return true;
        }
        catch (Exception error)
        {
            throw new InvalidOperationException($"This file is not handled:\n{text}", error);
        }
    }

    /// <summary>Predicts a subject in each stratum.</summary>
    private static void CheckPredictions(FitResult fit)
    {
        string[]? strata = fit.Strata.Count == 0 ? null : [.. fit.Strata.Select(stratum => stratum.Name)];
        double[] ones = [.. Enumerable.Repeat(1.0, strata?.Length ?? 1)];
        IEnumerable<Coefficient> terms = fit.Offset is null ? fit.Coefficients : [.. fit.Coefficients, fit.Offset];
        var options = new PredictOptions
        {
            Times = [0, 3],
            Quantiles = [0.5],
            Strata = strata,
        };
        PredictionResult result = fit.Predict([.. terms.Select(term => new Covariate(term.Name, ones))], options);
        Assert.All(result.Subjects.SelectMany(subject => subject.Survival), value =>
            Assert.InRange(value.Estimate, 0, 1)
        );
    }

    private static string DamageText(string text, Random random)
    {
        const string Characters = "{}[]\",:-.e019\\ \0é";
        int at = random.Next(text.Length);
        return random.Next(3) switch
        {
            0 => text[..at],
            1 => text.Remove(at, Math.Min(random.Next(1, 30), text.Length - at)),
            _ => text.Remove(at, 1).Insert(at, $"{Characters[random.Next(Characters.Length)]}"),
        };
    }

    private static string DamageTree(string text, Random random)
    {
        const string Mark = "damage goes here";
        var root = JsonNode.Parse(text)!;
        var nodes = Descendants(root).ToList();
        var victim = nodes[random.Next(nodes.Count)];
        if (random.Next(4) > 0)
            victim.ReplaceWith(Mark);
        else if (victim.Parent is JsonArray items)
            items.Remove(victim);
        else
            victim.Parent!.AsObject().Remove(victim.GetPropertyName());
        return root.ToJsonString().Replace($"\"{Mark}\"", Junk[random.Next(Junk.Length)]);
    }

    private static IEnumerable<JsonNode> Descendants(JsonNode node) =>
        (node is JsonObject members ? members.Select(member => member.Value) : node as JsonArray ?? [])
            .OfType<JsonNode>()
            .SelectMany(child => Descendants(child).Prepend(child));
}
