using GpuSurv.Data;

namespace GpuSurv.Cli;

internal sealed class ScreenCommand : ToolCommand
{
    public const string TableFile = "markers.tsv";

    public override string Name => "screen";

    public override string Summary => "Test each of many markers, adjusted for the covariates.";

    public override string Example =>
        "gpusurv screen examples/screen/phenotypes.csv --markers examples/screen/genotypes.bed --out screen";

    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [
            .. MarkerInput.Options,
            OutcomesStep.Outcomes,
            .. ScreenFlags.Options,
            .. GwasSsfExport.Options,
            Models.ModelFlag,
            .. Models.AllFlags,
            .. Flags.Running,
        ];

    public override IReadOnlyList<string> Files =>
        [TableFile, ResultFolder.ReportFile, .. GwasSsfExport.Files, OutcomesStep.TableFile];

    private ModelChoice<ModelFrontEnd> Models => new(Name, Feature.Screens, FrontEndCatalog.All, FlagsOf);

    public override IEnumerable<string> FilesOf(Invocation invocation)
    {
        if (invocation.Has(OutcomesStep.Outcomes))
            return [OutcomesStep.TableFile, ResultFolder.ReportFile];
        return [TableFile, ResultFolder.ReportFile, .. GwasSsfExport.IsWanted(invocation) ? GwasSsfExport.Files : []];
    }

    public override Outcome Run(Invocation invocation)
    {
        MarkerInput.Path(invocation);
        GwasSsfExport.Check(invocation);
        var model = Models.Choose(invocation);
        ScreenRehearsal.Start(invocation, model);
        var options = ScreenFlags.Settings(invocation);
        if (invocation.Has(OutcomesStep.Outcomes))
            return OutcomesStep.Run(invocation, model, options);
        return ScreenOutput.Of(model.Screen(invocation, options)!, model, options, invocation);
    }

    private static IEnumerable<Flag> FlagsOf(ModelFrontEnd model) =>
        [.. model.FlagsFor(FeatureFlags.OfData), .. model.ScreenFlags];
}
