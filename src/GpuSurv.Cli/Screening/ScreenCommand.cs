using GpuSurv.Data;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class ScreenCommand : ToolCommand
{
    public const string TableFile = "markers.tsv";

    private static readonly Flag Test = new(
        "--test",
        "NAME",
        "score, or wald for a full fit of every marker. Default: score."
    );
    private static readonly Flag RefitBelow = new(
        "--refit-below",
        "P",
        "Refit markers whose score test is below this. Default: 1e-4, or Bonferroni's threshold if larger."
    );
    private static readonly Flag ErrorRate = new(
        "--error-rate",
        "P",
        "The level of Bonferroni's and Benjamini and Hochberg's rules. Default: 0.05."
    );
    private static readonly Flag Floats = new(
        "--floats",
        null,
        "On a device, multiply genotypes in single precision and recheck possible hits in double."
    );

    public override string Name => "screen";

    public override string Summary => "Test each of many markers, adjusted for the covariates.";

    public override string Example =>
        "gpusurv screen examples/screen/phenotypes.csv --markers examples/screen/genotypes.bed --out screen";

    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [
            .. MarkerInput.Options,
            Test,
            RefitBelow,
            ErrorRate,
            Floats,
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
        var options = Settings(invocation);
        (ScreenResult result, ReadSummary summary) = model.Screen(invocation, options)!;
        result = result with
        {
            Warnings = [.. summary.Warnings.Union(result.Warnings)],
            NullFit = result.NullFit with { StrataColumns = invocation.List(Flags.Strata) },
        };
        (OutputFile[] exported, result) = GwasSsfExport.Of(result, invocation);
        var view = new ScreenView(result, model, summary, invocation);
        return new(view.ToJson, view.ToText)
        {
            Files = [ScreenFile.Table(result, TableFile, invocation.Cancellation), .. exported],
            Report = view.ToReport,
            Warnings = result.Warnings,
            Backend = result.NullFit.Backend,
            Seed = options.Seed,
        };
    }

    private static IEnumerable<Flag> FlagsOf(ModelFrontEnd model) =>
        [.. model.FlagsFor(FeatureFlags.OfData), .. model.ScreenFlags];

    private static ScreenOptions Settings(Invocation invocation)
    {
        var options = invocation.Configure(new ScreenOptions());
        options = options with
        {
            Test = invocation.Choice(Test, ("score", MarkerTest.Score), ("wald", MarkerTest.Wald)) ?? options.Test,
            RefitBelow = invocation.Number(RefitBelow),
            ErrorRate = invocation.Number(ErrorRate) ?? options.ErrorRate,
            Robust = invocation.Has(Flags.Robust),
            Filter = MarkerInput.Filter(invocation),
            SinglePrecision = invocation.Has(Floats),
        };
        if (options.Test == MarkerTest.Wald)
            invocation.Refuse("to Wald tests, which refit every marker", RefitBelow);
        return options;
    }
}
