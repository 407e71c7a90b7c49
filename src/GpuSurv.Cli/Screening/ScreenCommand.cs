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
            .. ScreenFlags.Options,
            .. GwasSsfExport.Options,
            Models.ModelFlag,
            .. Models.AllFlags,
            .. Flags.Running,
        ];

    public override IReadOnlyList<string> Files => [TableFile, ResultFolder.ReportFile, .. GwasSsfExport.Files];

    private ModelChoice<ModelFrontEnd> Models => new(Name, Feature.Screens, FrontEndCatalog.All, FlagsOf);

    public override IEnumerable<string> FilesOf(Invocation invocation) =>
        GwasSsfExport.IsWanted(invocation) ? Files : Files.Except(GwasSsfExport.Files);

    public override Outcome Run(Invocation invocation)
    {
        MarkerInput.Path(invocation);
        GwasSsfExport.Check(invocation);
        var model = Models.Choose(invocation);
        var options = ScreenFlags.Settings(invocation);
        return ScreenOutput.Of(model.Screen(invocation, options)!, model, options, invocation);
    }

    private static IEnumerable<Flag> FlagsOf(ModelFrontEnd model) =>
        [.. model.FlagsFor(FeatureFlags.OfData), .. model.ScreenFlags];
}
