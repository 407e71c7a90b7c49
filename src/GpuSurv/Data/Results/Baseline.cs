namespace GpuSurv;

/// <summary>The fitted distribution of the event time for a reference subject.</summary>
public abstract record Baseline
{
    private protected Baseline() { }

    /// <summary>
    /// The first entry, under late entry; otherwise 0. The data say nothing of earlier times, so the hazard accumulates
    /// from here, and curves and quantiles are conditional on no event by then.
    /// </summary>
    public double Start { get; init; }

    /// <summary>
    /// The last time in the fitted data, after which the baseline is extrapolated. Infinite if it is not known.
    /// </summary>
    public double End { get; init; } = double.PositiveInfinity;

    /// <summary>G, where the cumulative hazard is G(Λ(t)·exp(linear predictor)).</summary>
    internal virtual Transform Transformation => Transform.ProportionalHazards;

    /// <summary>Whether it may take any shape, and so has no parameters in a covariance matrix.</summary>
    internal virtual bool IsFree => false;

    /// <summary>Whether the hazard after <see cref="End"/> rests on the last stretch of the data alone.</summary>
    internal virtual bool ExtendsLastRate => false;

    /// <summary>
    /// The cumulative hazard at a time, for a subject whose linear predictor exceeds the reference subject's by a given
    /// amount.
    /// </summary>
    public abstract double CumulativeHazard(double time, double linearPredictor = 0);

    /// <summary>Λ(t)·exp(linear predictor), which adds up along a history.</summary>
    internal virtual double BeforeTransform(double time, double linearPredictor) =>
        CumulativeHazard(time, linearPredictor);

    /// <summary>
    /// The baseline of a reference subject whose linear predictor is higher by <paramref name="linearPredictor"/>.
    /// </summary>
    internal abstract Baseline Shift(double linearPredictor);

    /// <summary>
    /// The derivatives of log cumulative hazard: by the linear predictor, then by each baseline parameter in the order
    /// of <see cref="FitResult.Covariance"/>. Null where the baseline has no such parameters.
    /// </summary>
    internal abstract double[]? LogCumulativeHazardGradient(double time, double linearPredictor);
}
