namespace GpuSurv.Kernels;

/// <summary>How the slope of a penalty depends on the size of the coefficient.</summary>
internal enum PenaltyShape
{
    Linear,

    /// <summary>λ log|b|, whose stationary points are the fixed points of the reweighted adaptive LASSO.</summary>
    Logarithmic,
    Scad,
    Mcp,
}

/// <summary>
/// A penalty as the solver sees it: λ{Lasso·shape(|b|) + Ridge·b²/2 + Group·√size·‖b‖}. A concave shape is replaced by
/// its tangent at an anchor (Zou and Li 2008), which lies above it, so only its slope is ever needed.
/// </summary>
internal struct Penalty
{
    /// <summary>Stands for an infinite slope, and still gives zero when multiplied by zero.</summary>
    public const double Wall = 1e300;

    // The logarithm's slope counts as infinite at a smaller size, before the division can overflow.
    private const double LeastSize = 1e-100;

    public PenaltyShape Shape;
    public double Lasso;
    public double Ridge;
    public double Group;

    /// <summary>SCAD and MCP level off at γλ.</summary>
    public double Gamma;

    /// <summary>SCAD is p(c|b|)/c for this c: the same slope at zero, and level c times as soon.</summary>
    public double Steepness;

    /// <summary>The slope of the tangent at a coefficient of a given size.</summary>
    [MethodImpl(AggressiveInlining)]
    private readonly double Slope(double lambda, double size)
    {
        if (Shape == PenaltyShape.Linear)
            return lambda * Lasso;
        if (Shape == PenaltyShape.Logarithmic)
            return size > LeastSize ? lambda / size : Wall;
        if (Shape == PenaltyShape.Mcp)
            return Scalar.Max(0, lambda - size / Gamma);
        return Scalar.Clamp((Gamma * lambda - Steepness * size) / (Gamma - 1), 0, lambda);
    }

    /// <summary>
    /// The slope by a coefficient that the penalty sees times a factor. A least slope holds as far as the LASSO's
    /// allows.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Slope(double lambda, double factor, double coefficient, double leastSlope) =>
        Scalar.Max(factor * Slope(lambda, factor * Math.Abs(coefficient)), Scalar.Min(leastSlope, factor * lambda));

    /// <summary>The proximal step of slope·|b|: soft thresholding.</summary>
    [MethodImpl(AggressiveInlining)]
    public static S Shrink<S>(S value, S slope)
        where S : struct, ILanes<S>, IScalar<S> => value - S.ClampFast(value, -slope, slope);

    [MethodImpl(AggressiveInlining)]
    public static double Shrink(double value, double slope) => Shrink<One>(value, slope).Value;

    /// <summary>
    /// The distance from zero to the subdifferential of gradient·b + slope·|b| at a value that has a lower bound.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static double Violation(double value, double gradient, double slope, double lower)
    {
        double signedSlope = value > 0 ? slope : -slope;
        double distance = value == 0 ? Shrink(gradient, slope) : gradient + signedSlope;
        return value <= lower && distance > 0 ? 0 : Math.Abs(distance);
    }
}
