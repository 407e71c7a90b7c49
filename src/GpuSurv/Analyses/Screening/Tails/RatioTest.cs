using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>The likelihood ratio test of a marker, with a tail that allows for few events.</summary>
internal sealed class RatioTest : CarrierTest
{
    // What the other parameters may multiply the carriers' deviance by, unless a sound full fit confirms more.
    private const double LargestGain = 2;

    private readonly (double Mean, int Sign) limit;
    private readonly double varianceFactor;

    /// <param name="model">The null fit.</param>
    /// <param name="carriers">The marker.</param>
    /// <param name="score">Its score test.</param>
    /// <param name="events">Its <see cref="ScoreTests.EffectiveEvents"/>.</param>
    public RatioTest(NullModel model, Carriers carriers, MarkerScore score, double events)
        : base(new(model, carriers, score), events, score.VarianceFactor)
    {
        limit = DevianceTail.NearerLimit(model.Shifts, carriers, Shift.Retained);
        varianceFactor = score.VarianceFactor;
    }

    /// <summary>Where there is no likelihood ratio or no estimate, the score test stands.</summary>
    public override void Write(MarkerRecord record, double unit, MarkerFit? full = null)
    {
        double deviance = Deviance(full) / varianceFactor;
        int effects = Shift.Firth.Effects.Length;
        double logP =
            effects == 1
                ? DevianceTail.LogP(deviance, limit.Mean / varianceFactor, towardLimit: Shift.Direction == limit.Sign)
                : LogTails.ChiSquare(deviance, effects);
        if (!double.IsFinite(logP) || !TryWriteEstimate(record, unit, full))
            return;
        record.SetP(logP, PValueSource.Saddlepoint);
        record.WidenErrors();
    }

    private double Deviance(MarkerFit? full)
    {
        if (full is null)
            return Shift.Deviance;
        if (IsSound(full) || IsInfinite(full))
            return full.Deviance;

        // A failed full fit leaves the other parameters' normal term unconfirmed, and with V near zero by chance it can
        // be any size.
        return Math.Min(Shift.Deviance, LargestGain * Shift.OwnDeviance);
    }

    /// <summary>
    /// Whether the marker's effect ran off while the likelihood levelled out. A gain far above the shift fit's means
    /// that the likelihood itself has no limit, as it can with a few exact times.
    /// </summary>
    private bool IsInfinite(MarkerFit full) =>
        full is { Ending: Ending.Unbounded, Deviance: >= 0 }
        && Array.Exists(full.Effects, double.IsInfinity)
        && full.Deviance <= LargestGain * Shift.Deviance;
}
