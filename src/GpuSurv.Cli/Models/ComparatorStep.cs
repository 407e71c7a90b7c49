using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>Mid-point imputation, and stepwise selection under fit.</summary>
internal sealed class ComparatorStep : FitStep
{
    private static readonly Flag Midpoint = new(
        "--midpoint",
        null,
        "For comparison: treat each event as seen at the middle of its interval."
    );
    private static readonly Flag Stepwise = new(
        "--stepwise",
        "DIRECTION",
        "Choose covariates by tests: forward or backward."
    );
    private static readonly Flag Threshold = new(
        "--threshold",
        "P",
        "The p-value to enter or to stay under --stepwise. Default: 0.1."
    );

    public override IEnumerable<Flag> Options(bool selecting, bool parametric) =>
        selecting || !parametric
            ? [Midpoint]
            :
            [
                Midpoint,
                Stepwise,
                Threshold,
                Flags.Unpenalized with
                {
                    Help = "Covariates that --stepwise keeps in every model.",
                },
            ];

    public override FitResult Run(Invocation invocation, FitJob job, Func<FitJob, FitResult> next)
    {
        if (job.Options is not SelectOptions && !invocation.Has(Stepwise))
            invocation.Refuse($"without {Stepwise}", Threshold, Flags.Unpenalized);
        if (invocation.Has(Midpoint))
            job = job with { Cohort = job.Cohort.WithMidpoints() };
        FitResult fit = invocation.Choice(Stepwise, StepwiseModelSection.Directions) is { } direction
            ? Search(invocation, job, direction)
            : next(job);
        return invocation.Has(Midpoint)
            ? fit with
            {
                Warnings =
                [
                    "Events were put at the mid-points of their intervals. This biases the estimates: use it only for comparison.",
                    .. fit.Warnings,
                ],
            }
            : fit;
    }

    private static FitResult Search(Invocation invocation, FitJob job, StepwiseDirection direction)
    {
        invocation.Refuse($"with {Stepwise}", Flags.Fitting);
        var options = invocation.Configure(
            new StepwiseOptions
            {
                Model = job.Options.Model,
                Direction = direction,
                Keep = FitSettings.WithColumns(invocation, new SelectOptions(), job.Cohort).Unpenalized,
            }
        );
        return Survival.Stepwise(
            job.Cohort,
            options with
            {
                Threshold = invocation.Number(Threshold) ?? options.Threshold,
            },
            invocation.Progress,
            invocation.Cancellation
        );
    }
}
