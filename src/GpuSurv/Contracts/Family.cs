using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Contracts;

/// <summary>
/// What a family of models declares, whatever its data. Refusals, the help and the manual's table follow from this.
/// </summary>
internal abstract class Family
{
    /// <summary>The name that results, model files and the command line use.</summary>
    public abstract string Name { get; }

    /// <summary>The model in words, to head its results.</summary>
    public abstract string Title { get; }

    /// <summary>Everything else is refused before the family sees it.</summary>
    public abstract Feature Accepts { get; }

    /// <summary>Whether its predictions have <see cref="SubjectPrediction.ExpectedCounts"/>.</summary>
    public virtual bool PredictsCounts => false;

    /// <summary>The column of new subjects that one of a fit's coefficients multiplies.</summary>
    public virtual string ColumnOf(FitResult fit, int coefficient) => fit.Coefficients[coefficient].Name;

    /// <summary>Why a feature is not accepted, where the reason is statistical: a clause to follow "since".</summary>
    public virtual string? WhyNot(Feature feature) => null;

    /// <summary>
    /// Predicts from one of this family's fits, which may have an offset. It has no strata: a stratified fit comes a
    /// stratum at a time.
    /// </summary>
    public abstract PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    );
}

/// <summary>
/// What a family supplies for its kind of data. A part is null exactly if the family declares none of the features that
/// need it.
/// </summary>
internal abstract class Family<TData> : Family
    where TData : IStudyRows
{
    /// <summary>The work of a warm-started point of a path, as a share of a fit's.</summary>
    public virtual double FitsPerPathPoint => 0.1;

    /// <summary>The rough number of multiply-adds in some fits, which tells whether a device would pay.</summary>
    public abstract double Cost(TData data, double fits);

    public abstract FitResult Fit(TData data, FitOptions options, Job job);

    /// <summary>For <see cref="Feature.Selection"/>.</summary>
    public virtual FitResult? Select(TData data, SelectOptions options, Job job) => null;

    /// <summary>
    /// Checks the model against the data, and puts them on the job's back end. For <see cref="Feature.Stepwise"/>.
    /// </summary>
    public virtual Likelihood? Bind(TData data, Job job) => null;

    /// <summary>The same for <see cref="Feature.JointMarkers"/>.</summary>
    public virtual ExtensibleModel? BindForMarkers(TData data, Job job) => null;

    /// <summary>
    /// The fit with no marker, for <see cref="Feature.Screens"/>. Subjects who have no markers come with a weight of
    /// zero.
    /// </summary>
    public virtual NullModel? FitNull(TData data, FitOptions options, Job job) => null;
}
