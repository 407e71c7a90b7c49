using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>How hard to look for a better baseline.</summary>
/// <param name="Level">The chance that each of the two tests rejects cuts that are right.</param>
/// <param name="SquaredBias">
/// What may be left in the estimate for a covariate that follows the time scale, in squared standard errors.
/// </param>
/// <param name="MostPieces">Where to stop in any case.</param>
internal sealed record RefinementGoal(double Level, double SquaredBias, int MostPieces)
{
    public static RefinementGoal Fit { get; } = new(Level: 0.005, SquaredBias: 0.03, MostPieces: 40);

    /// <summary>
    /// A small bias makes many false hits among a million markers, and further parameters cost them no power. They do
    /// cost time, so none are added for a covariate's own sake.
    /// </summary>
    public static RefinementGoal Screen { get; } =
        new(Level: 0.02, SquaredBias: 0.01, MostPieces: 64) { FollowerSquaredBias = 0.01, FearsDrift = true };

    /// <summary>Every cut adds quadrature nodes there, so only cuts that the data demand are made.</summary>
    public static RefinementGoal TwoPhase { get; } =
        new(Level: 0.005, SquaredBias: double.PositiveInfinity, MostPieces: 12);

    /// <summary>
    /// Such a covariate as the age at entry has little variance left once the time is known, so the same drift biases
    /// it more.
    /// </summary>
    public double FollowerSquaredBias { get; init; } = 0.002;

    /// <summary>Whether a bias is so likely that a drift need only fit better, and need not be significant.</summary>
    public bool FearsDrift { get; init; }

    /// <summary>
    /// The goal for some data. Late entry makes a bias likely. Every stratum pays for each piece with a parameter, and
    /// too many of those for its events bias the coefficients.
    /// </summary>
    public RefinementGoal For(IntervalData data)
    {
        const int EventsPerPiece = 5;
        RefinementGoal goal = this with { FearsDrift = FearsDrift || data.HasStaggeredEntry };
        if (data.StratumNames is null)
            return goal;

        // The mean is over the events, so that many empty strata do not hold back a few large ones.
        double[] events = JudgedStrata.Events(data);
        double eventsInTypicalStratum = events.Sum(count => count * count) / events.Sum();
        double affordable = Math.Max(2 * PiecewiseModel.DefaultPieces, eventsInTypicalStratum / EventsPerPiece);
        return goal with { MostPieces = (int)Math.Min(MostPieces, affordable) };
    }
}
