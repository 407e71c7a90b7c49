using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>select --markers: the joint model.</summary>
internal sealed class MarkerStep : FitStep
{
    private static readonly Flag Sis = new(
        "--sis",
        "N",
        "Let in only the N markers with the largest score statistics, chosen afresh in each fold."
    );

    public override IEnumerable<Flag> Options(bool selecting, bool parametric) =>
        selecting && parametric ? [.. MarkerInput.Options, Sis] : [];

    public override FitResult Run(Invocation invocation, FitJob job, Func<FitJob, FitResult> next)
    {
        if (!invocation.Has(MarkerInput.Markers))
            invocation.Refuse($"without {MarkerInput.Markers}", Options(selecting: true, parametric: true));
        invocation.Refuse(
            $"with {MarkerInput.Markers}",
            Extensions<FitStep>
                .All.Where(step => step is not MarkerStep)
                .SelectMany(step => step.Options(selecting: true, parametric: true))
        );
        var joint = new JointOptions { Filter = MarkerInput.Filter(invocation), Keep = invocation.Integer(Sis) };
        var markers = MarkerInput.Open(invocation, job.Cohort);
        return Survival.SelectMarkers(
            job.Cohort,
            markers,
            (SelectOptions)job.Options,
            joint,
            invocation.Progress,
            invocation.Cancellation
        );
    }
}
