using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// A model for one interval a subject: it supplies an <see cref="EventModel"/>, and reading and fitting are shared.
/// </summary>
internal abstract class EventModelFrontEnd : ModelFrontEnd
{
    public override IEnumerable<Flag> SelectFlags => Flags.Selecting;

    /// <summary>
    /// Whether its baseline has a fixed set of parameters, as stepwise search and joint models of markers need.
    /// </summary>
    public virtual bool IsParametric => true;

    public virtual bool Screens => true;

    public sealed override IEnumerable<Flag> StepFlags(bool selecting) =>
        Extensions<FitStep>.All.SelectMany(step => step.Options(selecting, IsParametric));

    public abstract EventModel Model(Invocation invocation);

    /// <summary>Reads the first operand, with this model's amendments.</summary>
    public CohortData Read(Invocation invocation)
    {
        var data = CohortInput.Read(invocation, Amend(invocation, CohortInput.Options(invocation)));
        return data with { Cohort = Amend(invocation, data) };
    }

    public override FitRun Fit(Invocation invocation) =>
        Run(invocation, FitSettings.Fit(invocation, new FitOptions { Model = Model(invocation) }));

    public override FitRun Select(Invocation invocation) =>
        Run(invocation, FitSettings.Select(invocation) with { Model = Model(invocation) });

    protected virtual ReadOptions Amend(Invocation invocation, ReadOptions options) => options;

    protected virtual Cohort Amend(Invocation invocation, CohortData data) => data.Cohort;

    private FitRun Run(Invocation invocation, FitOptions options)
    {
        var data = Read(invocation);
        if (options is SelectOptions select)
            options = FitSettings.WithColumns(
                invocation,
                select,
                data.Cohort.History is not { } history
                    ? data.Cohort
                    : new([], [], [.. data.Cohort.Covariates, .. history.Covariates])
                    {
                        Factors = [.. data.Cohort.Factors, .. history.Factors],
                    }
            );
        Func<FitJob, FitResult> run = job =>
            job.Options is SelectOptions penalised
                ? Survival.Select(job.Cohort, penalised, invocation.Progress, invocation.Cancellation)
                : Survival.Fit(job.Cohort, job.Options, invocation.Progress, invocation.Cancellation);
        foreach (
            var step in Extensions<FitStep>.All.Where(step =>
                step.Options(options is SelectOptions, IsParametric).Any(invocation.Has)
            )
        )
        {
            var next = run;
            run = job => step.Run(invocation, job, next);
        }
        return new(run(new(data.Cohort, options))) { Cohort = data.Cohort, Summary = data.Summary };
    }
}

/// <summary>What is about to be fitted. Under select, the options are <see cref="SelectOptions"/>.</summary>
internal sealed record FitJob(Cohort Cohort, FitOptions Options);

/// <summary>
/// Adds flags to fit and select for every <see cref="EventModelFrontEnd"/>, and runs when one is given. Found by
/// scanning.
/// </summary>
internal abstract class FitStep
{
    public abstract IEnumerable<Flag> Options(bool selecting, bool parametric);

    /// <summary>May call <paramref name="next"/> with a changed job, amend its result, or fit in another way.</summary>
    public abstract FitResult Run(Invocation invocation, FitJob job, Func<FitJob, FitResult> next);
}
