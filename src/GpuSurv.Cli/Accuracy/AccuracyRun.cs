namespace GpuSurv.Cli;

/// <summary>A finished assessment, with what is known of its models and data.</summary>
/// <param name="Model">What was assessed: a model file, or a selection in words.</param>
/// <param name="Result">Its assessment.</param>
/// <param name="Options">The options.</param>
/// <param name="Data">The validation cohort.</param>
internal sealed record AccuracyRun(string Model, Assessment Result, AssessOptions Options, CohortData Data)
{
    /// <summary>The second model's file and the comparison with it.</summary>
    public (string Model, PairedAssessment Pair)? Versus { get; init; }

    public IReadOnlyList<string> Warnings => [.. Data.Summary.Warnings.Concat(Result.Warnings).Distinct()];

    /// <summary>Each model that was assessed, with its name in files and its title for people.</summary>
    public IReadOnlyList<(string Key, string Title, Assessment Result)> Models =>
        Versus is var (second, pair)
            ? [("first", $"First model, {Model}", Result), ("second", $"Second model, {second}", pair.Second)]
            : [("first", Model, Result)];

    public static string Name(AccuracyEstimator estimator) => estimator.ToString().ToLowerInvariant();

    public Outcome ToOutcome() =>
        new(() => AccuracyFiles.ToJson(this), () => AccuracyTables.ToText(this))
        {
            Files = AccuracyFiles.Tables(this),
            Report = () => AccuracyReport.Page(this),
            Warnings = Warnings,
            Backend = Result.Backend,
            Placement = Result.Placement,
            Seed = Options.Seed,
        };
}
