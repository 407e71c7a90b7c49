using GpuSurv.Data;

namespace GpuSurv.Cli;

internal sealed class CrossValidateCommand : ToolCommand
{
    private const int DefaultFolds = 5;

    /// <summary>The features whose flags it takes. Its predictions rest on covariates that do not change.</summary>
    private const Feature Offers =
        AccuracyFlags.OfSample | Feature.Robust | Feature.Strata | Feature.Offset | Feature.EmSolver;

    private static readonly Flag Outer = new(
        "--outer-folds",
        "G",
        $"Folds that are each predicted by a selection on the rest. Default: {DefaultFolds}."
    );
    private static readonly Flag OuterColumn = new(
        "--outer-fold-column",
        "COLUMN",
        "Your own outer fold for each subject."
    );

    public override string Name => "cross-validate";

    public override string Summary => "Assess a whole select run by repeating it without each fold in turn.";

    public override string Example => "gpusurv cross-validate examples/pbc-ascites.csv --landmarks 2,5";

    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [
            .. AccuracyFlags.All,
            Outer,
            OuterColumn,
            Models.ModelFlag,
            .. Models.AllFlags,
            .. Flags.Selecting.Except([Flags.FoldColumn, Flags.Retune]),
            Flags.MaxIterations,
            .. Flags.Running,
        ];

    public override string JsonFile => AccuracyFiles.Json;

    public override IReadOnlyList<string> Files => AccuracyFiles.Names;

    private ModelChoice<EventModelFrontEnd> Models =>
        new(Name, Feature.Accuracy | Feature.Selection, FrontEndCatalog.OfIntervals, model => model.FlagsFor(Offers));

    public override Outcome Run(Invocation invocation)
    {
        var options = AccuracyFlags.Options(invocation);
        var model = Models.Choose(invocation);
        if (invocation.Has(OuterColumn))
            invocation.Refuse($"when {OuterColumn} is given", Outer);
        var selection = FitSettings.Select(invocation) with { Model = model.Model(invocation) };
        var columns = CohortInput.Options(invocation) with { FoldColumn = invocation.Text(OuterColumn) };
        CohortData data = AccuracyFlags.Read(invocation, invocation.Operands[0], columns);
        selection = FitSettings.WithColumns(invocation, selection, CovariateNames.Of(data.Cohort));
        int folds = invocation.Integer(Outer) ?? DefaultFolds;
        Assessment result = Survival.CrossValidate(
            data.Cohort,
            selection,
            options,
            folds,
            invocation.Progress,
            invocation.Cancellation
        );
        string subject = $"{IO.Spellings.Of(selection.Penalty)} selection of a {model.Name} model";
        return new AccuracyRun(subject, result, options, data).ToOutcome();
    }
}
