namespace GpuSurv;

public abstract partial record EventModel
{
    /// <summary>Fits the model with no marker. Subjects who have no markers come with a weight of zero.</summary>
    internal virtual NullModel FitNull(Cohort cohort, FitOptions options, Job job) =>
        new HazardNullModel(BindHazard(cohort, job, "A screen", "piecewise, weibull or transformation"), options, job);

    internal HazardLikelihood BindHazard(Cohort cohort, Job job, string purpose, string others) => Bind(IntervalData.From(cohort, job), job) as HazardLikelihood
        ?? throw new InputException($"{purpose} does not work with the {Name} model. Use {others}.");
}
