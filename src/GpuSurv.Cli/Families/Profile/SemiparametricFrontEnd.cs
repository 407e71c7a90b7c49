namespace GpuSurv.Cli;

/// <summary>What the transformation and the marginal model share.</summary>
internal abstract class SemiparametricFrontEnd : EventModelFrontEnd
{
    public override string? BaselineNote(FitResult fit) =>
        StepBaselines.TransformOf(fit) is { } transform && fit.Strata.Count > 0
            ? $"Transformation: {transform}."
            : null;

    public override string RatioName(FitResult fit) => RatioNames.Of(StepBaselines.TransformOf(fit));
}
