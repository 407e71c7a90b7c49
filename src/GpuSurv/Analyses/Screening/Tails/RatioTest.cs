namespace GpuSurv;

/// <summary>
/// The likelihood ratio test and Firth's estimate of a marker whose score test and one-step estimate would be
/// inaccurate.
/// </summary>
internal sealed class RatioTest
{
    // With fewer effective events than this, one step at |z| = 2 is a third of a standard error off, and the estimate
    // needs the penalty.
    private const double FewEvents = 20;

    // The most by which the score statistic may be expected to miss the deviance. It is a factor of 1.3 in p.
    private const double LargestMiss = 0.5;

    // A full fit whose standard error is this many times Firth's has run off along a few tiny values, such as imputed
    // ones.
    private const double RunawayError = 5;

    private readonly ShiftFit shift;
    private readonly (double Mean, int Sign) limit;
    private readonly bool hasFewEvents;

    /// <param name="model">The null fit.</param>
    /// <param name="carriers">The marker.</param>
    /// <param name="score">Its score test.</param>
    /// <param name="events">Its <see cref="ScoreTests.EffectiveEvents"/>.</param>
    public RatioTest(NullModel model, Carriers carriers, MarkerScore score, double events)
    {
        shift = new(model, carriers, score);
        limit = DevianceTail.NearerLimit(model.Shifts, carriers, shift.Retained);
        hasFewEvents = events * Math.Min(1, shift.InformationChange) < FewEvents;
    }

    /// <summary>
    /// The effective events from which a score statistic z² can stand. With m of them it misses the deviance by about
    /// z³/(3√m).
    /// </summary>
    public static double EventsForScoreTest(double statistic) =>
        Math.Max(FewEvents, statistic * statistic * statistic / (9 * LargestMiss * LargestMiss));

    /// <summary>
    /// Writes the test and the estimate, for a marker divided by a unit. A sound full fit replaces the shift fit, and
    /// an infinite one replaces its deviance.
    /// </summary>
    public void Write(MarkerRecord record, double unit, MarkerFit? full = null)
    {
        bool sound = full is not null && IsSound(full);
        bool refitted = sound && (shift.HasMaximum || !hasFewEvents);

        // A failed full fit leaves the other parameters' normal term unconfirmed, and with V near zero by chance it can
        // be any size.
        double deviance =
            full is null ? shift.Deviance
            : sound || IsInfinite(full) ? full.Deviance
            : Math.Min(shift.Deviance, 2 * shift.OwnDeviance);
        MarkerFit fit =
            !refitted ? shift.Firth
            : hasFewEvents ? shift.Penalize(full!)
            : full!;
        double logP =
            fit.Effects.Length == 1
                ? DevianceTail.LogP(deviance, limit.Mean, towardLimit: shift.Direction == limit.Sign)
                : LogTails.ChiSquare(deviance, fit.Effects.Length);

        // A degenerate null fit, with hazards that overflow or vanish, has no likelihood nearby. The score test then
        // stands.
        if (
            !double.IsFinite(logP)
            || fit.Effects.Where((effect, a) => !double.IsFinite(effect + fit.Covariance[a][a])).Any()
        )
        {
            return;
        }
        record.SetFit(fit, unit, refitted, penalized: !refitted || hasFewEvents);
        record.SetP(logP, PValueSource.Saddlepoint);
        record.WidenErrors();
    }

    /// <summary>
    /// Whether the marker's effect ran off while the likelihood levelled out. A gain far above the shift fit's means
    /// that the likelihood itself has no limit, as it can with a few exact times.
    /// </summary>
    private bool IsInfinite(MarkerFit full) =>
        full is { Ending: Ending.Unbounded, Deviance: >= 0 }
        && Array.Exists(full.Effects, double.IsInfinity)
        && full.Deviance <= 2 * shift.Deviance;

    private bool IsSound(MarkerFit full) =>
        full is { Ending: Ending.Converged, Deviance: >= 0 }
        && Enumerable
            .Range(0, full.Effects.Length)
            .All(a => full.Covariance[a][a] < RunawayError * RunawayError * shift.Firth.Covariance[a][a]);
}
