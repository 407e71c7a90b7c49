using GpuSurv.Data;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class PredictCommand : ToolCommand
{
    public const string TableFile = "predictions.csv";

    public override string Name => "predict";

    public override string Summary => "Predict survival, quantiles and risk scores for new subjects.";

    public override string Example =>
        "gpusurv predict results/model.json examples/pbc-ascites.csv --times 2,5 --quantiles 0.5";

    public override IReadOnlyList<Operand> Operands =>
        [
            new("MODEL", "The model.json that fit or select wrote."),
            new("DATA", "A table with a row a subject and the model's columns."),
        ];

    public override IEnumerable<Flag> Options => Models.AllFlags;

    public override string JsonFile => "predictions.json";

    public override IReadOnlyList<string> Files => [TableFile];

    private ModelChoice<ModelFrontEnd> Models =>
        new(Name, Feature.None, FrontEndCatalog.All, model => model.PredictFlags);

    public override Outcome Run(Invocation invocation)
    {
        string path = invocation.Operands[0];
        var fit = ModelFile.Load(path);
        var model = FrontEndCatalog.Find(fit.Model)
            ?? throw new InputException(
                $"{path} holds a '{fit.Model}' model, which GpuSurv {Product.Version} does not know. Update GpuSurv."
            );
        Models.RefuseOthers(invocation, model);
        if (!fit.Converged)
        {
            throw new InputException(
                $"{path} holds a fit that did not converge, so it cannot predict. "
                    + "Deal with its warnings, and fit again."
            );
        }

        return model.Predict(invocation, fit);
    }
}
