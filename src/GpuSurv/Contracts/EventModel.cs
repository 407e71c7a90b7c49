namespace GpuSurv;

/// <summary>A model for the time to one event.</summary>
public abstract partial record EventModel
{
    private protected EventModel()
    {
    }

    /// <summary>The name that results and model files carry.</summary>
    internal abstract string Name { get; }

    /// <summary>Checks the model against the data, and puts them on the job's back end.</summary>
    internal abstract Likelihood Bind(IntervalData data, Job job);

    internal virtual FitResult Fit(Cohort cohort, FitOptions options, Job job) => Estimator.Fit(Bind(IntervalData.From(cohort, job), job), options, job);

    internal virtual FitResult Select(Cohort cohort, SelectOptions options, Job job) => Selector.Select(Bind(IntervalData.From(cohort, job), job), options, job);
}
