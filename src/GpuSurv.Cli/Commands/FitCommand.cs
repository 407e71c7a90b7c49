using GpuSurv.Data;

namespace GpuSurv.Cli;

internal sealed class FitCommand() : ModelCommand(needs: Feature.None, offers: Feature.EmSolver | Feature.Stepwise)
{
    public override string Name => "fit";

    public override string Summary => "Fit one model with no penalty, with standard errors, intervals and tests.";

    public override string Example =>
        "gpusurv fit examples/pbc-ascites.csv --covariates age,albumin,log_bilirubin --model weibull";

    protected override FitOptions Settings(Invocation invocation, ModelFrontEnd model) =>
        FitSettings.Fit(invocation, new FitOptions());
}
