namespace GpuSurv.IO;

/// <summary>How options are spelled in model files and on the command line.</summary>
internal static class Spellings
{
    public static IReadOnlyList<(string Name, PenaltyKind Value)> Penalties { get; } =
    [
        ("lasso", PenaltyKind.Lasso),
        ("adaptive-lasso", PenaltyKind.AdaptiveLasso),
        ("scad", PenaltyKind.Scad),
        ("mcp", PenaltyKind.Mcp),
        ("ridge", PenaltyKind.Ridge),
        ("elastic-net", PenaltyKind.ElasticNet),
        ("group-lasso", PenaltyKind.GroupLasso),
        ("sparse-group-lasso", PenaltyKind.SparseGroupLasso),
    ];

    public static IReadOnlyList<(string Name, TuningRule Value)> TuningRules { get; } =
    [
        ("cv", TuningRule.CrossValidation),
        ("cv-1se", TuningRule.OneStandardError),
        ("aic", TuningRule.Aic),
        ("bic", TuningRule.Bic),
        ("sgcv", TuningRule.Sgcv),
        ("prediction-error", TuningRule.PredictionError),
    ];

    public static string NameOf<T>(IReadOnlyList<(string Name, T Value)> choices, T value)
        where T : struct, Enum => choices.First(choice => choice.Value.Equals(value)).Name;

    public static string Of(PenaltyKind penalty) => NameOf(Penalties, penalty);

    public static string Of(TuningRule rule) => NameOf(TuningRules, rule);

    public static string Of(BackendKind backend) => backend.ToString().ToLowerInvariant();
}
