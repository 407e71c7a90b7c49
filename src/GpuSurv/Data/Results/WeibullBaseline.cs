namespace GpuSurv;

/// <summary>
/// The cumulative hazard (rate·t)^shape, less its value at the <see cref="Baseline.Start"/>. Its parameters are log
/// rate and log shape.
/// </summary>
/// <param name="Shape">Above 1 the hazard rises with time; below 1 it falls.</param>
/// <param name="Rate">The reciprocal of the time at which the cumulative hazard reaches 1.</param>
public sealed record WeibullBaseline(double Shape, double Rate) : Baseline
{
    /// <inheritdoc/>
    public override double CumulativeHazard(double time, double linearPredictor = 0) =>
        time <= Start ? 0 : Math.Exp(Shape * Math.Log(Rate * time) + linearPredictor) * (1 - ShareBeforeStart(time));

    internal override Baseline Shift(double linearPredictor) =>
        this with
        {
            Rate = Math.Exp(Math.Log(Rate) + linearPredictor / Shape),
        };

    internal override double[] LogCumulativeHazardGradient(double time, double linearPredictor)
    {
        // log H = shape·log(rate·t) + η + log(1 − s), with s = (start/t)^shape.
        double before = ShareBeforeStart(time);
        double lost = before == 0 ? 0 : before * Math.Log(time / Start) / (1 - before);
        return [1, Shape, Shape * (Math.Log(Rate * time) + lost)];
    }

    private double ShareBeforeStart(double time) => Start == 0 ? 0 : Math.Pow(Start / time, Shape);
}
