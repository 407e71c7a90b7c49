using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The predict command for any model with one baseline and covariates that do not change.</summary>
internal static class StandardPrediction
{
    private const int MaxRows = 50;

    public static IReadOnlyList<Flag> Options { get; } =
    [
        Flags.Times,
        Flags.Quantiles,
        Flags.Level with
        {
            Help = "Coverage of the intervals. Default: the model's.",
        },
        Flags.Id,
        LayoutFlags.MissingCode,
    ];

    public static Outcome Run(Invocation invocation, FitResult fit)
    {
        if (fit.TwoPhase is null)
            Predictor.RequireUsable(fit);
        var options = Settings(invocation);
        var (subjects, warnings) = Read(invocation, fit);
        var result = fit.Predict(
            new NewSubjects(subjects.Ids.Count, subjects.Covariates),
            options,
            invocation.Cancellation
        );
        return ToOutcome(fit, subjects.Ids, options, result with { Warnings = [.. warnings, .. result.Warnings] });
    }

    public static PredictOptions Settings(Invocation invocation) =>
        new()
        {
            Times = [.. (invocation.Numbers(Flags.Times) ?? []).Distinct()],
            Quantiles = [.. (invocation.Numbers(Flags.Quantiles) ?? []).Distinct()],
            Level = invocation.Number(Flags.Level),
        };

    /// <summary>The table, JSON and CSV of any predictions, however they were computed.</summary>
    public static Outcome ToOutcome(
        FitResult fit,
        IReadOnlyList<string> ids,
        PredictOptions options,
        PredictionResult result
    ) =>
        new(() => ToJson(fit, ids, options, result), () => ToText(ids, options, result))
        {
            Files = [ToFile(ids, options, result)],
            Warnings = result.Warnings,
        };

    // A covariate that selection left at zero still varies over bootstrap replicates, so intervals need it and
    // estimates do not.
    private static (SubjectFile Subjects, IReadOnlyList<string> Warnings) Read(Invocation invocation, FitResult fit)
    {
        int[] needed = RiskScores.Effects(fit),
            wanted = [.. needed.Union(fit.Covariance?.Coefficients ?? [])];
        try
        {
            var subjects = Columns(wanted);
            return (subjects, subjects.Summary.Warnings);
        }
        catch (InputException error) when (wanted.Length > needed.Length)
        {
            var subjects = Columns(needed);
            return (subjects, [.. subjects.Summary.Warnings, error.Message]);
        }

        SubjectFile Columns(int[] positions) =>
            SubjectFile.Read(
                invocation.Operands[1],
                [
                    .. positions
                        .Select(j =>
                            fit.TwoPhase is null ? fit.Coefficients[j].Name : TwoPhasePredictor.CovariateOf(fit, j)
                        )
                        .Distinct(),
                ],
                fit.Factors,
                CohortInput.OfNewSubjects(invocation),
                invocation.Cancellation
            );
    }

    private static JsonObject ToJson(
        FitResult fit,
        IReadOnlyList<string> ids,
        PredictOptions options,
        PredictionResult result
    ) =>
        new()
        {
            ["version"] = Product.Version,
            ["model"] = fit.Model,
            ["level"] = result.Level,
            ["warnings"] = StrictJson.Array(result.Warnings),
            ["subjects"] = StrictJson.Array(ids.Zip(result.Subjects), subject => new JsonObject
                {
                    ["id"] = subject.First,
                    ["riskScore"] = ToJson([], subject.Second.RiskScore),
                    ["survival"] = StrictJson.Array(options.Times.Zip(subject.Second.Survival), at =>
                        ToJson(new() { ["time"] = at.First }, at.Second)
                    ),
                    ["quantiles"] = StrictJson.Array(options.Quantiles.Zip(subject.Second.Quantiles), at =>
                        ToJson(new() { ["probability"] = at.First }, at.Second)
                    ),
                    ["expectedCounts"] = fit.TwoPhase is null
                        ? null
                        : StrictJson.Array(options.Times.Zip(subject.Second.ExpectedCounts), at =>
                            ToJson(new() { ["time"] = at.First }, at.Second)
                        ),
                }.WithoutNulls()),
        };

    private static JsonObject ToJson(JsonObject json, PredictedValue value)
    {
        (json["estimate"], json["lower"], json["upper"]) = (value.Estimate, value.Lower, value.Upper);
        return json.WithoutNulls();
    }

    private static OutputFile ToFile(IReadOnlyList<string> ids, PredictOptions options, PredictionResult result)
    {
        string[] names =
        [
            "risk_score",
            .. options.Times.Select(t => $"survival_{SafeCsv.Cell(t)}"),
            .. options.Quantiles.Select(q => $"quantile_{SafeCsv.Cell(q)}"),
        ];
        names = [.. names, .. CountTimes(options, result).Select(t => $"count_{SafeCsv.Cell(t)}")];
        return OutputFile.Table(
            PredictCommand.TableFile,
            ["id", .. names.SelectMany(name => new[] { name, $"{name}_lower", $"{name}_upper" })],
            ids.Zip(result.Subjects, (id, subject) =>
                (object?[])[id, .. Values(subject).SelectMany(v => new object?[] { v.Estimate, v.Lower, v.Upper })]
            )
        );
    }

    private static string ToText(IReadOnlyList<string> ids, PredictOptions options, PredictionResult result)
    {
        var table = new ResultTable([
            "id",
            "Risk score",
            .. options.Times.Select(t => $"Survival at {Format.Short(t)}"),
            .. options.Quantiles.Select(QuantileName),
            .. CountTimes(options, result).Select(t => $"Events by {Format.Short(t)}"),
        ]);
        foreach (var (id, subject) in ids.Zip(result.Subjects).Take(MaxRows))
            table.Add([
                id,
                Format.Fixed(subject.RiskScore.Estimate, 3),
                .. subject.Survival.Select(Chance),
                .. subject.Quantiles.Concat(subject.ExpectedCounts).Select(Time),
            ]);
        bool intervals = result
            .Subjects.Take(MaxRows)
            .Any(subject => Values(subject).Skip(1).Any(value => value.Lower is not null));
        return table.ToText()
            + (intervals ? $"{Format.Level(result.Level)} intervals are in brackets.\n" : "")
            + (
                ids.Count > MaxRows
                    ? $"These are the first {MaxRows} of {Format.Count(ids.Count)} subjects; {Flags.Out} and {Flags.Json} give them all.\n"
                    : ""
            );

        static string Chance(PredictedValue value) => Cell(value, number => Format.Fixed(number, 3));
        static string Time(PredictedValue value) => Cell(value, number => Format.Number(number, 3));
    }

    private static IReadOnlyList<double> CountTimes(PredictOptions options, PredictionResult result) =>
        result.Subjects is [{ ExpectedCounts.Count: > 0 }, ..] ? options.Times : [];

    private static string QuantileName(double probability) =>
        probability == 0.5 ? "Median time" : $"{Format.Level(probability)} quantile";

    private static string Cell(PredictedValue value, Func<double, string> word) =>
        value is { Lower: { } lower, Upper: { } upper }
            ? $"{word(value.Estimate)} ({word(lower)} to {word(upper)})"
            : word(value.Estimate);

    private static PredictedValue[] Values(SubjectPrediction subject) =>
        [subject.RiskScore, .. subject.Survival, .. subject.Quantiles, .. subject.ExpectedCounts];
}
