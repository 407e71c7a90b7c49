using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What the transformation and the marginal model share.</summary>
internal abstract class SemiparametricFrontEnd : EventModelFrontEnd
{
    public static Transform? TransformOf(FitResult fit) =>
        (
            fit.BaselineAtMeans as StepBaseline ?? (fit.Marginal?.BaselinesAtMeans is [var first, ..] ? first : null)
        )?.Transform;

    public override string RatioName(FitResult fit) =>
        TransformOf(fit) == Transform.ProportionalHazards ? "Hazard ratio"
        : TransformOf(fit) == Transform.ProportionalOdds ? "Odds ratio"
        : base.RatioName(fit);
}
