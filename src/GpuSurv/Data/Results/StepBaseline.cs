namespace GpuSurv;

/// <summary>A baseline Λ that is a step function. The cumulative hazard is G(Λ(t)·exp(linear predictor)).</summary>
/// <param name="Times">
/// The times of the jumps, increasing. The data may allow a jump anywhere since the visit before.
/// </param>
/// <param name="Values">Λ from each of those times on. The last may be infinite.</param>
/// <param name="Transform">G.</param>
public sealed record StepBaseline(IReadOnlyList<double> Times, IReadOnlyList<double> Values, Transform Transform)
    : Baseline
{
    internal override Transform Transformation => Transform;

    internal override bool IsFree => true;

    /// <inheritdoc/>
    public override double CumulativeHazard(double time, double linearPredictor = 0) =>
        Transform.Apply(BeforeTransform(time, linearPredictor));

    internal override double BeforeTransform(double time, double linearPredictor) => Scale(At(time), linearPredictor);

    /// <summary>
    /// From the size of the jump at each time. Jumps of zero, at infinity or after an infinite one are left out.
    /// </summary>
    internal static StepBaseline FromJumps(ReadOnlySpan<double> times, ReadOnlySpan<double> jumps, Transform transform)
    {
        List<double> kept = [];
        List<double> values = [];
        double sum = 0;
        for (int k = 0; k < times.Length && double.IsFinite(sum) && double.IsFinite(times[k]); k++)
        {
            if (!(jumps[k] > 0))
                continue;
            kept.Add(times[k]);
            sum += jumps[k];
            values.Add(sum);
        }

        return new([.. kept], [.. values], transform);
    }

    /// <summary>Λ at a time.</summary>
    internal double At(double time)
    {
        int low = 0;
        int high = Times.Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (Times[middle] <= time)
                low = middle + 1;
            else
                high = middle;
        }

        return low == 0 ? 0 : Values[low - 1];
    }

    internal override StepBaseline Shift(double linearPredictor) =>
        this with
        {
            Values = [.. Values.Select(value => Scale(value, linearPredictor))],
        };

    // The estimate converges at the cube root of n and is not asymptotically normal, so the delta method does not
    // apply.
    internal override double[]? LogCumulativeHazardGradient(double time, double linearPredictor) => null;

    private static double Scale(double value, double linearPredictor) =>
        value is 0 or double.PositiveInfinity ? value : Math.Exp(Math.Log(value) + linearPredictor);
}
