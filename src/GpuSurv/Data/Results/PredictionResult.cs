namespace GpuSurv;

/// <summary>What to predict for each subject, besides the risk score.</summary>
public sealed record PredictOptions
{
    /// <summary>The times at which to give the chance of being free of the event.</summary>
    public IReadOnlyList<double> Times { get; init; } = [];

    /// <summary>
    /// Probabilities between 0 and 1. For each, the time by which the event has come with that probability: 0.5 is the
    /// median.
    /// </summary>
    public IReadOnlyList<double> Quantiles { get; init; } = [];

    /// <summary>The coverage of the intervals. By default, the model's.</summary>
    public double? Level { get; init; }

    /// <summary>
    /// Each row's stratum, for a model with <see cref="FitResult.Strata"/>. Null is a missing value, and gives that
    /// subject NaN predictions.
    /// </summary>
    public IReadOnlyList<string?>? Strata { get; init; }
}

/// <summary>Predictions for new subjects.</summary>
/// <param name="Subjects">One entry for each row of the covariates, in their order.</param>
/// <param name="Level">The coverage of the intervals.</param>
/// <param name="Warnings">What a reader should know, such as why there are no intervals.</param>
public sealed record PredictionResult(
    IReadOnlyList<SubjectPrediction> Subjects,
    double Level,
    IReadOnlyList<string> Warnings
);

/// <summary>The predictions for one subject.</summary>
/// <param name="RiskScore">
/// The linear predictor with any offset, less that of a subject at the means of the fitted data. Within a stratum,
/// higher means an earlier event.
/// </param>
/// <param name="Survival">One value for each of <see cref="PredictOptions.Times"/>.</param>
/// <param name="Quantiles">
/// One time for each of <see cref="PredictOptions.Quantiles"/>; infinite if the curve never falls that far.
/// </param>
public sealed record SubjectPrediction(
    PredictedValue RiskScore,
    IReadOnlyList<PredictedValue> Survival,
    IReadOnlyList<PredictedValue> Quantiles
)
{
    /// <summary>
    /// For the two-phase model, the mean number of events by each of <see cref="PredictOptions.Times"/>, the first
    /// included. Otherwise empty.
    /// </summary>
    public IReadOnlyList<PredictedValue> ExpectedCounts { get; init; } = [];

    /// <summary>For a subject who lacks a value that the model needs.</summary>
    internal static SubjectPrediction Unknown(int times, int quantiles)
    {
        var unknown = new PredictedValue(double.NaN);
        return new(unknown, [.. Enumerable.Repeat(unknown, times)], [.. Enumerable.Repeat(unknown, quantiles)]);
    }
}

/// <summary>A prediction with its confidence limits.</summary>
/// <param name="Estimate">The predicted value.</param>
/// <param name="Lower">The lower limit; null where the model gives none.</param>
/// <param name="Upper">The upper limit.</param>
public sealed record PredictedValue(double Estimate, double? Lower = null, double? Upper = null);
