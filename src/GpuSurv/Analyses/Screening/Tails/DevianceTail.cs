using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>
/// The chance of a deviance at least as large as a marker's, with an effect of either sign. The chi-squared tail fails
/// for a rare marker, because one sign has a limit: the carriers cannot have fewer events than none, or earlier ones
/// than all by the first visit. So the tail is that of a Poisson count with the same limit, by the saddlepoint formula
/// of Barndorff-Nielsen (1986).
/// </summary>
internal static class DevianceTail
{
    // Beyond this mean the two signs' departures from the normal tail cancel to within rounding.
    private const double NormalMean = 1e9;

    // A carrier has one event at most, so a high count varies less than Poisson's and its tail is nearer the normal
    // one. The whole correction rejected null markers at 1.2 to 1.45 times the nominal rate of 1e-4 where events were
    // rare, and this share of it at 1.1.
    private const double LongSideShare = 0.4;

    // Newton's method gets within this share of the root in far fewer steps than the limit.
    private const double Tolerance = 1e-10;
    private const int MostSteps = 100;

    /// <summary>
    /// The mean of that count, which is half the deviance at the nearer limit, and the sign of an effect toward that
    /// limit.
    /// </summary>
    /// <param name="model">The subjects' limits.</param>
    /// <param name="carriers">Values of both signs cancel the skewness, which raises the mean.</param>
    /// <param name="retained">
    /// As <see cref="ShiftFit.Retained"/>. The other parameters' share of the deviance has no limit.
    /// </param>
    public static (double Mean, int Sign) NearerLimit(ShiftModel model, Carriers carriers, double retained)
    {
        (double Mean, int Sign) late = Limit(model.LateSurprise, -1, carriers, retained);
        (double Mean, int Sign) early = Limit(model.EarlySurprise, 1, carriers, retained);
        return early.Mean < late.Mean ? early : late;
    }

    /// <summary>The natural logarithm of the chance.</summary>
    /// <param name="deviance">Twice the logarithm of the likelihood ratio.</param>
    /// <param name="mean">From <see cref="NearerLimit"/>.</param>
    /// <param name="towardLimit">Whether the marker's effect has the sign with the nearer limit.</param>
    public static double LogP(double deviance, double mean, bool towardLimit)
    {
        double scaled = deviance / (2 * mean);
        if (!(mean < NormalMean && scaled > 1 / NormalMean))
            return LogTails.ChiSquare(deviance, 1);

        // A count of zero has the chance exp(−deviance/2). Half of it counts, as the continuous formula gives for every
        // other count.
        double atLimit = -deviance / 2 - Math.Log(2);
        double lower = towardLimit ? atLimit : double.NegativeInfinity;
        if (scaled < 1)
            lower = Math.Min(atLimit, LogTail(deviance, mean, LogRatio(scaled, -1), 1));
        double upper = LogTail(deviance, mean, LogRatio(scaled, 1), LongSideShare);
        return Math.Min(0, LogTails.Sum(lower, upper));
    }

    /// <summary>
    /// With M(k) = Σ valueᵏ·surprise, the mean is M(2)³/M(3)², as for a Poisson count of that skewness.
    /// </summary>
    private static (double Mean, int Sign) Limit(double[]? surprise, int sign, Carriers carriers, double retained)
    {
        (_, double second, double third) = surprise is null ? default : carriers.Moments(surprise);
        if (third == 0)
            return (double.PositiveInfinity, 0);
        return (second * second * second / (third * third * retained), third > 0 ? sign : -sign);
    }

    /// <summary>One sign's tail, with a share of the saddlepoint's correction to the root of the deviance.</summary>
    private static double LogTail(double deviance, double mean, double logRatio, double share)
    {
        double root = Math.Sqrt(deviance);
        double wald = Math.Abs(logRatio) * Math.Sqrt(mean * Math.Exp(logRatio));

        // The formula is for the tail. With a tiny mean it would divide by a root near zero, and make a hit of a marker
        // that shows nothing.
        return LogTails.Normal(root + share * Math.Log(wald / root) / Math.Max(1, root));
    }

    /// <summary>
    /// The logarithm t of a count over its mean that has a sign and solves (t − 1)eᵗ + 1 = deviance/(2·mean), by
    /// Newton's method.
    /// </summary>
    private static double LogRatio(double scaled, int sign)
    {
        // Both starts lie where the steps approach the root from one side.
        double t = sign > 0 ? Math.Log(1 + scaled + Math.Sqrt(2 * scaled)) : Math.Max(-1, -Math.Sqrt(2 * scaled));
        for (int count = 0; count < MostSteps; count++)
        {
            double growth = Math.Exp(t);
            double step = (t * growth - Elementary.Expm1(t) - scaled) / (t * growth);
            t -= step;
            if (!(Math.Abs(step) > Tolerance * Math.Abs(t)))
                break;
        }

        return t;
    }
}
