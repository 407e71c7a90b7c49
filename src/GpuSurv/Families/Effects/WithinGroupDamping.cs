namespace GpuSurv;

/// <summary>
/// How much to take of the moves within groups of exact times. They ignore narrow intervals that end inside a group,
/// and so can be twice too long and swing to and fro for ever. Near the maximum the log-likelihood is too flat to show
/// that, but the gradient does.
/// </summary>
internal sealed class WithinGroupDamping
{
    // A move overshot if the slope along it has turned, and is over half as steep as before. Each time, later moves
    // lose a third.
    private const double Overshoot = 0.5,
        Reduction = 2 / 3.0,
        LeastShare = 0.2;

    private double[] move = [];
    private double slope;

    public double Share { get; private set; } = 1;

    /// <summary>Judges the last move by the gradient that it led to, and notes the next.</summary>
    public void Review(JumpSupport support, double[] gradient)
    {
        if (slope > 0 && Cholesky.Dot(move, gradient, move.Length) < -Overshoot * slope)
            Share = Math.Max(LeastShare, Reduction * Share);
        move = support.Spread(new double[support.Groups.Length], gradient, Share);
        slope = Cholesky.Dot(move, gradient, move.Length);
    }
}
