namespace GpuSurv.Cli;

/// <summary>What fit and select share: the model's front end does the work.</summary>
internal abstract class ModelCommand(bool selecting) : ToolCommand
{
    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [ModelFrontEnd.ModelFlag(Models), .. ModelFrontEnd.Union(Models, FlagsOf), .. Flags.Running];

    public override string JsonFile => "model.json";

    public override IReadOnlyList<string> Files =>
        [.. FitView.All.SelectMany(view => view.FileNames), ResultFolder.ReportFile];

    private ModelFrontEnd[] Models => [.. ModelFrontEnd.All.Where(model => !selecting || model.SelectFlags.Any())];

    public override IEnumerable<string> FilesOf(Invocation invocation)
    {
        string model = ModelFrontEnd.Choose(invocation, Name, Models, FlagsOf).Name;
        return
        [
            .. FitView.All.Where(view => view.MayWrite(model, invocation)).SelectMany(view => view.FileNames),
            ResultFolder.ReportFile,
        ];
    }

    public override Outcome Run(Invocation invocation)
    {
        Rehearsal.Start(invocation);
        var model = ModelFrontEnd.Choose(invocation, Name, Models, FlagsOf);
        return (selecting ? model.Select(invocation) : model.Fit(invocation)).ToOutcome(invocation);
    }

    private IEnumerable<Flag> FlagsOf(ModelFrontEnd model) =>
        [.. model.OwnFlags, .. selecting ? model.SelectFlags : [], .. model.StepFlags(selecting), .. model.CommonFlags];
}

internal sealed class FitCommand() : ModelCommand(selecting: false)
{
    public override string Name => "fit";

    public override string Summary => "Fit one model with no penalty, with standard errors, intervals and tests.";

    public override string Example =>
        "gpusurv fit examples/pbc-ascites.csv --covariates age,albumin,log_bilirubin --model weibull";
}

internal sealed class SelectCommand() : ModelCommand(selecting: true)
{
    public override string Name => "select";

    public override string Summary => "Select covariates by a penalised path, with tuning and a bootstrap.";

    public override string Example => "gpusurv select examples/pbc-ascites.csv --bootstrap 1000 --out results";
}
