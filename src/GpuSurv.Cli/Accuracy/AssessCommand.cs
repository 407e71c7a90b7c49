using GpuSurv.Api;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class AssessCommand : ToolCommand
{
    private static readonly Flag Versus = new(
        "--versus",
        "MODEL",
        "A second model.json, to compare on the same subjects."
    );

    public override string Name => "assess";

    public override string Summary => "Estimate a model's prediction error, Brier score, ROC curves and AUC.";

    public override string Example =>
        "gpusurv assess results/model.json examples/pbc-ascites.csv --landmarks 2,5 --bootstrap 200";

    public override IReadOnlyList<Operand> Operands =>
        [
            new("MODEL", "The model.json that fit or select wrote."),
            new("VISITS", "The validation cohort: a table of visits or, with fewer estimators, of intervals."),
        ];

    public override IEnumerable<Flag> Options =>
        [
            .. AccuracyFlags.All,
            Versus,
            .. Flags.EventColumns,
            Flags.Categorical,
            Flags.Missing,
            .. JoinFlags.All,
            .. MarkerInput.Files,
            .. FeatureFlags.Of(AccuracyFlags.OfSample),
            StandardPrediction.Strata,
            .. Flags.Running,
        ];

    public override string JsonFile => AccuracyFiles.Json;

    public override IReadOnlyList<string> Files => AccuracyFiles.Names;

    public override Outcome Run(Invocation invocation)
    {
        AssessOptions options = AccuracyFlags.Options(invocation);
        string path = invocation.Operands[0];
        string? secondPath = invocation.Text(Versus);
        FitResult[] models = secondPath is null ? [Load(path)] : [Load(path), Load(secondPath)];
        FitResult stratified = Array.Find(models, model => model.Strata.Count > 0) ?? models[0];
        StandardPrediction.RequireStrataColumns(invocation, stratified);
        ReadOptions columns = CohortInput.Options(invocation).ForModels(models);
        columns = MarkerInput.ForModels(invocation, columns, models);
        CohortData data = AccuracyFlags.Read(invocation, invocation.Operands[1], columns);
        if (secondPath is null)
        {
            Assessment result = Survival.Assess(
                models[0],
                data.Cohort,
                options,
                invocation.Progress,
                invocation.Cancellation
            );
            return new AccuracyRun(path, result, options, data).ToOutcome();
        }

        PairedAssessment pair = Survival.AssessPair(
            models[0],
            models[1],
            data.Cohort,
            options,
            invocation.Progress,
            invocation.Cancellation
        );
        return new AccuracyRun(path, pair.First, options, data) { Versus = (secondPath, pair) }.ToOutcome();
    }

    private static FitResult Load(string path)
    {
        var model = ModelFile.Load(path);
        try
        {
            AccuracyAnalysis.RequireAssessable(model);
        }
        catch (InputException error)
        {
            throw new InputException($"{path}: {error.Message}");
        }

        return model;
    }
}
