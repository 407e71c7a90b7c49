using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// How much to take of the moves within groups of exact times. They ignore narrow intervals that end inside a group,
/// and so can be twice too long and swing to and fro for ever. Near the maximum the log-likelihood is too flat to show
/// that, but the gradient does.
/// </summary>
internal sealed class WithinGroupDamping
{
    // A move overshot if the slope along it has turned, and is over this share as steep as before.
    private const double Overshoot = 0.5;

    // Such a move was at least half as long again as the best, so later ones keep this share.
    private const double Reduction = 2 / 3.0;

    // Shorter moves would slow down the groups that did not overshoot.
    private const double LeastShare = 0.2;

    private double[] move = [];
    private double slope;

    public double Share { get; private set; } = 1;

    /// <summary>Judges the last move by the gradient that it led to, and notes the next.</summary>
    public void Review(JumpSupport support, double[] gradient)
    {
        if (slope > 0 && Cholesky.Dot(move, gradient, move.Length) < -Overshoot * slope)
            Share = Math.Max(LeastShare, Reduction * Share);
        move = support.JumpChanges(new double[support.Groups.Length], gradient, Share);
        slope = Cholesky.Dot(move, gradient, move.Length);
    }
}
