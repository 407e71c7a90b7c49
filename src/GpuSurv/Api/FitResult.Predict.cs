namespace GpuSurv;

public sealed partial record FitResult
{
    /// <summary>Predicts survival, quantiles and risk scores, with intervals by the delta method on the log cumulative hazard.</summary>
    /// <param name="covariates">
    /// The new subjects' columns, matched to the coefficients by name. Columns whose estimate is zero may be left out.
    /// NaN is a missing value, and gives that subject NaN predictions. With no columns at all, the result has one subject.
    /// </param>
    /// <param name="options">The times and quantiles. By default, only risk scores.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">The fit did not converge, a needed column is absent, or a value is out of range.</exception>
    public PredictionResult Predict(IReadOnlyList<Covariate> covariates, PredictOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(covariates);
        int rows = covariates.Count == 0 ? 1 : covariates[0].Values.Count;
        return Predict(covariates, rows, options ?? new(), cancellation);
    }

    internal PredictionResult Predict(IReadOnlyList<Covariate> covariates, int rows, PredictOptions options, CancellationToken cancellation) => Model == TwoPhaseModel.Name
        ? new TwoPhasePredictor(this, covariates, rows).Predict(options, cancellation)
        : new Predictor(this, covariates, rows).Predict(options, cancellation);
}
