using GpuSurv.Data;

namespace GpuSurv.Cli;

internal sealed class SelectCommand()
    : ModelCommand(needs: Feature.Selection, offers: Feature.EmSolver | Feature.Selection | Feature.JointMarkers)
{
    public override string Name => "select";

    public override string Summary => "Select covariates by a penalised path, with tuning and a bootstrap.";

    public override string Example => "gpusurv select examples/pbc-ascites.csv --bootstrap 1000 --out results";

    protected override FitOptions Settings(Invocation invocation, ModelFrontEnd model) =>
        FitSettings.Select(invocation, model.DefaultPenalty);
}
