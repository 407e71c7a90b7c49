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
            Flags.Weights,
            .. Flags.Running,
        ];

    public override string JsonFile => AccuracyFiles.Json;

    public override IReadOnlyList<string> Files => AccuracyFiles.Names;

    public override Outcome Run(Invocation invocation)
    {
        var options = AccuracyFlags.Options(invocation);
        string[] paths = invocation.Text(Versus) is { } second
            ? [invocation.Operands[0], second]
            : [invocation.Operands[0]];
        FitResult[] models = Array.ConvertAll(paths, Load);
        var data = AccuracyFlags.Read(
            invocation,
            invocation.Operands[1],
            CohortInput.Options(invocation).ForModels(models)
        );
        if (models is [var only])
        {
            return new AccuracyRun(
                paths[0],
                Survival.Assess(only, data.Cohort, options, invocation.Progress, invocation.Cancellation),
                options,
                data
            ).ToOutcome();
        }
        var pair = Survival.AssessPair(
            models[0],
            models[1],
            data.Cohort,
            options,
            invocation.Progress,
            invocation.Cancellation
        );
        return new AccuracyRun(paths[0], pair.First, options, data) { Versus = (paths[1], pair) }.ToOutcome();
    }

    private static FitResult Load(string path)
    {
        var model = ModelFile.Load(path);
        try
        {
            Forecast.RequireAssessable(model);
        }
        catch (InputException error)
        {
            throw new InputException($"{path}: {error.Message}");
        }

        return model;
    }
}
