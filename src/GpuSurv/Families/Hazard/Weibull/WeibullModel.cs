namespace GpuSurv;

/// <summary>Proportional hazards with the cumulative baseline hazard (rate·t)^shape.</summary>
public sealed record WeibullModel : EventModel
{
    internal override string Name => "weibull";

    internal override Likelihood Bind(IntervalData data, Job job)
    {
        data.RequireSurvivors();
        HeapedTimes.Warn(data, job);
        return new WeibullLikelihood(data, data.Design(job), job);
    }
}
