using GpuSurv.Api;
using GpuSurv.Families.Effects;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

public sealed partial class RandomEffectsFit
{
    /// <summary>
    /// For a mixed model: the chance that a subject from a new cluster is free of each event, averaged over the random
    /// effects.
    /// </summary>
    /// <param name="ids">The subjects.</param>
    /// <param name="covariates">A value for each subject, matched to the model's covariates and offset by name.</param>
    /// <param name="times">The times.</param>
    /// <param name="history">The covariates that change, if any.</param>
    /// <param name="cancellation">Stops the work.</param>
    public IReadOnlyList<TypePrediction> PredictSurvival(
        IReadOnlyList<string> ids,
        IReadOnlyList<Covariate> covariates,
        IReadOnlyList<double> times,
        CovariateHistory? history = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(covariates);
        ArgumentNullException.ThrowIfNull(times);
        var subjects = new PanelCounts(ids, [], covariates) { History = history };
        return OnCpu(job => EffectPredictor.Survival(this, subjects, times, job), cancellation);
    }

    /// <summary>
    /// For a panel model: each subject's expected new events from the last visit until each time, given the counts of
    /// all types so far.
    /// </summary>
    /// <param name="subjects">
    /// Their covariates and visits. One whose only visit is at time 0 gets the population's mean count from time 0.
    /// </param>
    /// <param name="times">The times.</param>
    /// <param name="cancellation">Stops the work.</param>
    public IReadOnlyList<TypePrediction> PredictCounts(
        CountData subjects,
        IReadOnlyList<double> times,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(subjects);
        ArgumentNullException.ThrowIfNull(times);
        return OnCpu(job => EffectPredictor.Counts(this, subjects, times, job), cancellation);
    }

    /// <summary>Survival or counts, whichever the model has.</summary>
    internal TypePrediction[] Predict(
        PanelCounts subjects,
        IReadOnlyList<double> times,
        CancellationToken cancellation
    ) => OnCpu(job => EffectPredictor.Predict(this, subjects, times, job), cancellation);

    private static TypePrediction[] OnCpu(Func<Job, TypePrediction[]> predict, CancellationToken cancellation) =>
        JobRunner.Run(new FitOptions { Backend = BackendKind.Cpu }, 0, null, predict, cancellation);
}
