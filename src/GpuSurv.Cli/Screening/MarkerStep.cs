namespace GpuSurv.Cli;

/// <summary>select --markers: the joint model.</summary>
internal sealed class MarkerStep : FitStep
{
    private static readonly Flag Sis = new("--sis", "N", "Let in only the N markers with the largest score statistics, chosen afresh in each fold.");

    public override IEnumerable<Flag> Options(bool selecting, bool parametric) => selecting && parametric ? [.. MarkerInput.Options, Sis] : [];

    public override FitResult Run(Invocation invocation, FitJob job, Func<FitJob, FitResult> next)
    {
        if (!invocation.Has(MarkerInput.Markers))
            invocation.Refuse($"without {MarkerInput.Markers}", Options(selecting: true, parametric: true));
        invocation.Refuse($"with {MarkerInput.Markers}", IO.Extensions<FitStep>.All.Where(step => step is not MarkerStep).SelectMany(step => step.Options(selecting: true, parametric: true)));
        var joint = new JointOptions { Filter = MarkerInput.Filter(invocation), Keep = invocation.Integer(Sis) };
        return Survival.SelectMarkers(job.Cohort, MarkerInput.Open(invocation, job.Cohort.Ids), (SelectOptions)job.Options, joint, invocation.Progress, invocation.Cancellation);
    }
}

/// <summary>What became of a joint model's markers.</summary>
internal sealed class MarkerView : FitView
{
    public override int Order => 5;

    public override string? Text(FitRun run) => run.Result.Markers is { } markers ? $"{string.Join('\n', Sentences(markers))}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Markers is { } markers ? [new("Markers", Html.Paragraph(string.Join(' ', Sentences(markers)))) { Wide = true }] : [];

    private static string[] Sentences(MarkerSummary markers) =>
    [
        MarkerInput.Matching(markers.Subjects),
        $"{Format.Count(markers.Candidates)} of {Format.Count(markers.Count)} markers were candidates"
            + (markers.Kept is { } kept ? $"; sure independence screening let {Format.Count(kept)} into each fit." : "."),
        "Only the markers that entered some fit are listed among the coefficients; the rest are zero.",
    ];
}
