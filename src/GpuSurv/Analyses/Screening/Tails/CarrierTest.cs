using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>The test and the estimate of a marker whose score test and one-step estimate would be inaccurate.</summary>
internal abstract class CarrierTest
{
    // With fewer effective events than this, one step at |z| = 2 is a third of a standard error off, and the estimate
    // needs the penalty.
    private const double FewEvents = 20;

    // The most by which the score statistic may be expected to miss the deviance. It is a factor of 1.3 in p.
    private const double LargestMiss = 0.5;

    // A full fit whose standard error is this many times Firth's has run off along a few tiny values, such as imputed
    // ones.
    private const double RunawayError = 5;

    private readonly MarkerFit firth;
    private readonly bool hasFewEvents;

    /// <param name="shift">The fit of the carriers alone.</param>
    /// <param name="events">The marker's <see cref="ScoreTests.EffectiveEvents"/>.</param>
    /// <param name="designEffect">Multiplies that fit's variance.</param>
    protected CarrierTest(ShiftFit shift, double events, double designEffect)
    {
        Shift = shift;
        firth = shift.Firth.WithVarianceTimes(designEffect);
        hasFewEvents = events * Math.Min(1, shift.InformationChange) < FewEvents;
    }

    protected ShiftFit Shift { get; }

    /// <summary>
    /// The effective events from which a score statistic z² can stand. With m of them it misses the deviance by about
    /// z³/(3√m).
    /// </summary>
    public static double EventsForScoreTest(double statistic) =>
        Math.Max(FewEvents, statistic * statistic * statistic / (9 * LargestMiss * LargestMiss));

    /// <summary>
    /// Writes the test and the estimate, for a marker divided by a unit, with its full fit if it has one.
    /// </summary>
    public abstract void Write(MarkerRecord record, double unit, MarkerFit? full = null);

    /// <summary>
    /// Writes a sound full fit, or else Firth's estimate. A degenerate null fit, with hazards that overflow or vanish,
    /// has no likelihood nearby, and nothing is written.
    /// </summary>
    protected bool TryWriteEstimate(MarkerRecord record, double unit, MarkerFit? full)
    {
        bool refitted = full is not null && IsSound(full) && (Shift.HasMaximum || !hasFewEvents);
        MarkerFit fit = firth;
        if (refitted)
            fit = hasFewEvents ? Shift.Penalize(full!) : full!;
        if (fit.Effects.Where((effect, a) => !double.IsFinite(effect + fit.Covariance[a][a])).Any())
            return false;
        record.SetFit(fit, unit, refitted, penalized: !refitted || hasFewEvents);
        return true;
    }

    protected bool IsSound(MarkerFit full)
    {
        bool HasRunOff(int a) => !(full.Covariance[a][a] < RunawayError * RunawayError * firth.Covariance[a][a]);
        return full is { Ending: Ending.Converged, Deviance: >= 0 }
            && !Enumerable.Range(0, full.Effects.Length).Any(HasRunOff);
    }
}
