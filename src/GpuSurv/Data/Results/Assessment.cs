namespace GpuSurv;

/// <summary>How well a model predicts event status at some landmark times.</summary>
/// <param name="Backend">The back end that ran.</param>
/// <param name="Subjects">The number of validation subjects: the sum of the weights.</param>
/// <param name="Landmarks">By rising time.</param>
public sealed record Assessment(string Backend, double Subjects, IReadOnlyList<LandmarkAccuracy> Landmarks)
{
    /// <summary>
    /// The coefficients of the visit model, as logarithms of intensity ratios; null where there are no weights.
    /// </summary>
    public IReadOnlyList<Coefficient>? VisitCoefficients { get; init; }

    /// <summary>The coefficients of the drop-out model; null where there is none.</summary>
    public IReadOnlyList<Coefficient>? DropOutCoefficients { get; init; }

    /// <summary>The event model behind the weights and imputations.</summary>
    public WorkingModel WorkingModel { get; init; }

    /// <summary>The number of outer folds of a cross-validation; null for a saved model.</summary>
    public int? OuterFolds { get; init; }

    /// <summary>What the bootstrap did; null if there was none.</summary>
    public BootstrapSummary? Bootstrap { get; init; }

    /// <summary>What a reader of the results should know, such as why an estimator is absent.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The device and the precision.</summary>
    public Placement? Placement { get; init; }
}

/// <summary>Two models assessed on the same subjects and the same bootstrap replicates.</summary>
/// <param name="First">The first model.</param>
/// <param name="Second">The second model.</param>
/// <param name="Differences">The first's measures less the second's, with no curves and no weights.</param>
public sealed record PairedAssessment(Assessment First, Assessment Second, IReadOnlyList<LandmarkAccuracy> Differences);

/// <summary>The accuracy at one landmark.</summary>
/// <param name="Time">The landmark.</param>
/// <param name="KnownEvents">How many subjects are known to have had the event by then.</param>
/// <param name="KnownFree">How many are known not to have had it.</param>
/// <param name="Estimators">Those that the data allow; none where either count is zero.</param>
public sealed record LandmarkAccuracy(
    double Time,
    double KnownEvents,
    double KnownFree,
    IReadOnlyList<AccuracyEstimate> Estimators
)
{
    /// <summary>The inverse probability weights; null where there are none.</summary>
    public WeightSummary? Weights { get; init; }

    /// <summary>
    /// Under late entry, how many subjects had yet to enter. They have no part in this landmark's estimates.
    /// </summary>
    public double NotEntered { get; init; }
}

/// <summary>The measures of accuracy by one estimator.</summary>
/// <param name="Estimator">How subjects of unknown status are dealt with.</param>
/// <param name="PredictionError">The share of subjects whom the yes/no predictor gets wrong.</param>
/// <param name="Brier">The mean squared difference between status and predicted survival.</param>
/// <param name="Auc">
/// The chance that a subject with the event has a lower predicted survival than one without; ties count one half.
/// </param>
public sealed record AccuracyEstimate(
    AccuracyEstimator Estimator,
    AccuracyMeasure PredictionError,
    AccuracyMeasure Brier,
    AccuracyMeasure Auc
)
{
    /// <summary>Points of the ROC curve by rising threshold: all of them, or about 200 where there are more.</summary>
    public IReadOnlyList<RocPoint> Roc { get; init; } = [];
}

/// <summary>An estimate, with the bootstrap's standard error and percentile interval where there was one.</summary>
/// <param name="Estimate">The value in the data as they are.</param>
/// <param name="StandardError">The standard deviation over replicates.</param>
/// <param name="Lower">The lower limit.</param>
/// <param name="Upper">The upper limit.</param>
public sealed record AccuracyMeasure(
    double Estimate,
    double? StandardError = null,
    double? Lower = null,
    double? Upper = null
);

/// <summary>The rule that predicts the event where the predicted survival is at most a threshold.</summary>
/// <param name="Threshold">The threshold.</param>
/// <param name="Sensitivity">The share of subjects with the event for whom it is predicted.</param>
/// <param name="Specificity">The share of those without it for whom it is not.</param>
public readonly record struct RocPoint(double Threshold, double Sensitivity, double Specificity);

/// <summary>The weights of the subjects whose status is known.</summary>
/// <param name="Largest">The largest weight.</param>
/// <param name="EffectiveSize">The squared sum of the weights over the sum of their squares.</param>
/// <param name="Mean">
/// The sum of the weights over the number of all subjects. It is near 1 if the models behind them hold.
/// </param>
public sealed record WeightSummary(double Largest, double EffectiveSize, double Mean);

/// <summary>A way to deal with subjects whose status at the landmark is unknown.</summary>
public enum AccuracyEstimator
{
    /// <summary>Leaves them out. Biased.</summary>
    Unweighted,

    /// <summary>Ignores all outcomes, and gives the accuracy that the model would have if it were true.</summary>
    Model,

    /// <summary>Takes the model's chance of the event, given the subject's interval.</summary>
    Imputation,

    /// <summary>Weights the others by the inverse of the chance that their status is known.</summary>
    Ipw,

    /// <summary>
    /// Adds the model's prediction to the weighted estimator, which makes it less sensitive to the visit model.
    /// </summary>
    Aipw,
}
