using GpuSurv.Data;

namespace GpuSurv.Cli;

/// <summary>What fit and select share: the model's front end does the work.</summary>
/// <param name="needs">What a family must accept for the command to apply.</param>
/// <param name="offers">The features whose flags the command takes, besides those of the data.</param>
internal abstract class ModelCommand(Feature needs, Feature offers) : ToolCommand
{
    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options => [Models.ModelFlag, .. Models.AllFlags, .. Flags.Running];

    public override string JsonFile => "model.json";

    public override IReadOnlyList<string> Files =>
        [.. ViewCatalog.All.SelectMany(view => view.FileNames), ResultFolder.ReportFile];

    private ModelChoice<ModelFrontEnd> Models => new(Name, needs, FrontEndCatalog.All, FlagsOf);

    public override IEnumerable<string> FilesOf(Invocation invocation)
    {
        string model = Models.Choose(invocation).Name;
        var writing = ViewCatalog.All.Where(view => view.MayWrite(model, invocation));
        return [.. writing.SelectMany(view => view.FileNames), ResultFolder.ReportFile];
    }

    public override Outcome Run(Invocation invocation)
    {
        Rehearsal.Start(invocation);
        ModelFrontEnd model = Models.Choose(invocation);
        return model.Fit(invocation, Settings(invocation, model)).ToOutcome(invocation);
    }

    protected abstract FitOptions Settings(Invocation invocation, ModelFrontEnd model);

    private IEnumerable<Flag> FlagsOf(ModelFrontEnd model) =>
        [.. model.FlagsFor(FeatureFlags.OfData | offers), .. model.FitFlags, .. Flags.Fitting];
}
