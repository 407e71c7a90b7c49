using GpuSurv.Analyses.Prediction;
using GpuSurv.Catalog;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Families.Pooled;
using GpuSurv.Families.Profile;

namespace GpuSurv;

public sealed partial record FitResult
{
    /// <summary>
    /// Predicts survival, quantiles and risk scores, with intervals by the delta method on the log cumulative hazard.
    /// </summary>
    /// <param name="covariates">
    /// The new subjects' columns, matched to the coefficients and the offset by name. Columns whose estimate is zero
    /// may be left out. NaN is a missing value, and gives that subject NaN predictions. With no columns and no strata,
    /// the result has one subject.
    /// </param>
    /// <param name="options">The times, quantiles and strata. By default, only risk scores.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">
    /// The fit did not converge, a needed column or stratum is absent, or a value is out of range.
    /// </exception>
    public PredictionResult Predict(
        IReadOnlyList<Covariate> covariates,
        PredictOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(covariates);
        int rows = covariates.Count > 0 ? covariates[0].Values.Count : options?.Strata?.Count ?? 1;
        return Predict(new NewSubjects(rows, covariates), options ?? new(), cancellation);
    }

    internal PredictionResult Predict(NewSubjects subjects, PredictOptions options, CancellationToken cancellation) =>
        Predictions.Of(FamilyCatalog.Of(this), this, subjects, options, cancellation);

    /// <summary>
    /// From a pooled logistic regression, the chance that a subject in state 0 at the first scheduled visit is still
    /// free of a progression, given the path of its covariates. The subjects come in order of first appearance.
    /// </summary>
    /// <param name="ids">The subject of each row.</param>
    /// <param name="times">
    /// The time of each row. At a scheduled time with no row, or with NaN, the subject's growth curve gives the value.
    /// </param>
    /// <param name="covariates">The values at each row. Columns whose estimates are zero may be left out.</param>
    /// <param name="options">
    /// The times and quantiles. The curve steps at the scheduled visits, and ends with the last.
    /// </param>
    /// <param name="progression">1 or 2.</param>
    /// <param name="cancellation">Stops the work.</param>
    public PredictionResult PredictPooled(
        IReadOnlyList<string> ids,
        IReadOnlyList<double> times,
        IReadOnlyList<Covariate> covariates,
        PredictOptions? options = null,
        int progression = 1,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(covariates);
        var paths = new PooledData(ids, times, new int[ids.Count], covariates);
        return PooledPredictions.Of(this, paths, progression, options ?? new(), cancellation);
    }

    /// <summary>Predicts along given paths of the covariates. The risk score is the one at time 0.</summary>
    /// <param name="ids">The new subjects.</param>
    /// <param name="covariates">Their fixed columns.</param>
    /// <param name="history">Their columns that change. A subject's last values hold for ever.</param>
    /// <param name="options">The times and quantiles.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">
    /// The model takes no history, or a subject lacks a column or a history.
    /// </exception>
    public PredictionResult PredictWithHistory(
        IReadOnlyList<string> ids,
        IReadOnlyList<Covariate> covariates,
        CovariateHistory history,
        PredictOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(covariates);
        ArgumentNullException.ThrowIfNull(history);
        FamilyCatalog.Require(FamilyCatalog.Of(this), Feature.History);
        return Predict(NewSubjects.Along(ids, covariates, history), options ?? new(), cancellation);
    }

    /// <summary>
    /// From a marginal model, the part that belongs to one event type, as a model of its own for <c>Predict</c>. Counts
    /// and the log-likelihood stay those of all types.
    /// </summary>
    /// <exception cref="InputException">The fit has no such event type.</exception>
    public FitResult ForEventType(string type) => EventTypeModel.Of(this, type);
}
